"""What the names that people give to axes, and to their lengths, stand for."""

import itertools
import re
from collections.abc import Sequence

_USER = r"users?|usr|ues?|uts?|ms|clients?|terminals?|stas?|mobiles?|devices?|tags?"
_UNIT = (
    r"aps?|accesspoints?|bss?|(base)?stations?|rr[hu]s?|o?rus?|(radio)?units?|trps?|[eg]n(ode)?bs?"
    r"|sites?|cells?|sectors?|waps?|beacons?|anchors?|gateways?|tiles?"
)
_ANTENNA = r"ant(enna)?s?(elements?|ports?)?|elem(ent)?s?|ports?"
_SIDES = {
    "user": _USER,
    "unit": _UNIT,
    "rx": r"rx|receive(rs?)?",
    "tx": r"tx|transmit(ters?)?",
    "": "",
}
_COUNT, _INDEX = r"((n|nr|nbr|num|number)(of)?)?", r"(id|idx|index|nr|num|count|dim)?"
_PARTS = re.compile(r"(pfnc)?complex|ri|iq|reim|realimag(inary)?|parts?")
_PATHS = re.compile(rf"{_COUNT}(max)?(multi)?(paths?|rays?|taps?|clusters?|mpcs?){_INDEX}")
_BATCH = re.compile(
    r"batch|trial|sample|time|freq|carrier|snap|drop|reali[sz]|frame|symbol|slot|setup|tone|band"
    r"|fading|seed|iter|monte|^(n|num)?(sc|p?rbs?|runs?|sims?|fft|mc)$"
)
_WITHIN_DROP = re.compile(
    r"time|freq|carrier|symbol|slot|tone|band|fading|^(n|num)?(sc|p?rbs?|fft)$"
)
_WIDER = {"n": "a", "m": "u", "f": "b"}
_UNNAMED = re.compile(r"((phony_)?dim_?\d+)?")


def meaning(name: str) -> tuple[str, bool] | None:
    """Whose it is: "user", "unit", "rx", "tx", or ""; and whether it names their antennas."""
    plain = _plain(name)
    for side, word in _SIDES.items():
        antennas = rf"({word})({_ANTENNA})|({_ANTENNA})(per|of|at)?({word})"
        if re.fullmatch(rf"{_COUNT}({antennas}){_INDEX}", plain):
            return side, True
        if side and re.fullmatch(rf"{_COUNT}({word}){_INDEX}", plain):
            return side, False
    return None


def is_batch(name: str) -> bool:
    return bool(_BATCH.search(_plain(name)))


def is_unnamed(name: str) -> bool:
    """Libraries make up names such as dim_0."""
    return bool(_UNNAMED.fullmatch(name))


def named_axes(names: Sequence[str]) -> str:
    """The letter of `--axes` for each axis whose name tells, and ? for the rest."""
    meanings = list(map(meaning, names))
    sides = {found[0] for found in meanings if found}
    # Receivers are users, unless that leaves no antennas, or "user" and "unit" stand without them.
    uplink = ("user" in sides and not sides & {"unit", "tx", ""}) or (
        "unit" in sides and not sides & {"user", "rx"}
    )
    at_users = ("user", "tx" if uplink else "rx")
    has_units = any(found and found[0] not in at_users and not found[1] for found in meanings)
    letters = ""
    for name, found in zip(names, meanings, strict=True):
        if _PATHS.fullmatch(_plain(name)):
            letters += "p"
        elif found is None:
            letters += "r" if _PARTS.fullmatch(_plain(name)) else "b" if is_batch(name) else "?"
        elif found[0] in at_users:
            letters += "u"
        else:
            letters += "n" if found[1] and has_units else "a"
    return letters


def broad(letters: str, finer: str = "nmf") -> str:
    """With each of the `finer` letters made that of which it is a special case."""
    return "".join(_WIDER[letter] if letter in finer else letter for letter in letters)


def is_within_drop(name: str) -> bool:
    return bool(_WITHIN_DROP.search(_plain(name)))


def may_be_uplink(names: Sequence[str]) -> bool:
    """As with `ue, tx_ant, ru, rx_ant`, where the order says that the users send."""
    pairs = set(itertools.pairwise(map(meaning, names)))
    return {(("user", False), ("tx", True)), (("unit", False), ("rx", True))} <= pairs


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
