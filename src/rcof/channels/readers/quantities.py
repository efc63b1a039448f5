"""A table's columns, grouped into quantities: strengths, say, or the two parts of complex gains."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rcof.channels.readers.cells import AmbiguousError
from rcof.channels.readers.markers import is_marked
from rcof.channels.readers.titles import Quantity, Title, listed
from rcof.channels.readers.variable import join
from rcof.core.arrays import Array

_SIZES = Quantity.AMPLITUDE, Quantity.GAIN
_POWERS = Quantity.POWER, Quantity.STRENGTH, Quantity.LOSS, Quantity.SNR
_PARTS = Quantity.REAL, Quantity.IMAGINARY, Quantity.PHASE
_LETTERS = ("r", "i"), ("i", "q")  # of two parts, if every column has one
_DIRECTIONS = {"phi", "φ", "theta", "θ"}
_RADIANS = {"radians": 1, "degrees": math.pi / 180, "pi": math.pi, "turns": 2 * math.pi}
_RADIANS |= {"milliradians": 1e-3}
_TURN = 2 * math.pi * 1.01  # as it may be rounded
_SURELY_DEGREES = 90, 360


class Group(NamedTuple):
    """The places of a quantity's columns."""

    firsts: list[int]  # its values, real parts or amplitudes
    seconds: Sequence[int] = ()  # imaginary parts or phases, one for each of those

    @property
    def places(self) -> list[int]:
        return sorted([*self.firsts, *self.seconds])


def quantities(titles: dict[int, Title], are_picked: bool) -> list[Group]:
    """What the user has picked is one quantity, unless it holds parts that do not pair."""
    words = {word for title in titles.values() for word in title.words}
    if words & {"phi", "φ"} and words & {"theta", "θ"}:  # which are then a direction's two angles
        titles = {
            place: x._replace(quantity=Quantity.OTHER) if _DIRECTIONS & set(x.words) else x
            for place, x in titles.items()
        }
    groups = _pairs(titles)
    paired = {place for group in groups for place in group.places}
    kinds: dict[tuple[Quantity, str], list[int]] = {}
    for place, title in titles.items():
        if place not in paired:
            kinds.setdefault(title.kind, []).append(place)
    if are_picked and not groups and len(kinds) == 1:
        return [Group(list(titles))]
    if odd := [x.text for at, x in titles.items() if x.quantity in _PARTS and at not in paired]:
        raise AmbiguousError(
            f"the columns {listed(odd)} lack their partners: each real part needs an imaginary "
            "one, and each phase an amplitude. Pick columns with --columns"
        )
    if are_picked and not groups:
        return [Group(list(titles))]
    for kind, places in kinds.items():
        groups += _apart(places, titles) if kind == (Quantity.NONE, "") else [Group(places)]
    return groups


def _apart(places: list[int], titles: dict[int, Title]) -> list[Group]:
    """A few titles with no number, beside many with one, may be something else."""
    stems = Counter(titles[place].stem for place in places)
    many = [place for place in places if stems[titles[place].stem] > 1]
    odd = sorted(set(places) - set(many))
    if not odd or len(many) <= len(odd) or all(titles[place].is_numbered for place in odd):
        return [Group(places)]
    return [Group(many), Group(odd)]


def _pairs(titles: dict[int, Title]) -> list[Group]:
    def of(*quantities: Quantity) -> list[int]:
        return [place for place, title in titles.items() if title.quantity in quantities]

    names = {place: title.name for place, title in titles.items()}
    found = [_paired(of(Quantity.REAL), of(Quantity.IMAGINARY), names)]
    bare_decibels = Quantity.NONE, "dB"
    for kind in dict.fromkeys(title.kind for title in titles.values()):
        if kind[0] not in (*_SIZES, *_POWERS) and kind != bare_decibels:
            continue
        phases = of(Quantity.PHASE) or ([] if kind[0] in _POWERS else of(Quantity.ANGLE))
        found.append(_paired([at for at, x in titles.items() if x.kind == kind], phases, names))
    for marks in () if any(found) else _LETTERS:
        real, imaginary = ([at for at, x in titles.items() if mark in x.words] for mark in marks)
        if sorted(real + imaginary) == sorted(titles):
            bare = {at: tuple(x for x in name if x not in marks) for at, name in names.items()}
            found.append(_paired(real, imaginary, bare))
    return [group for group in found if group]


def _paired(
    firsts: list[int], seconds: list[int], names: dict[int, tuple[str, ...]]
) -> Group | None:
    """By the words in which their names differ; those of one name, in their order."""
    if not firsts or len(firsts) != len(seconds):
        return None
    ranked = []
    for places in firsts, seconds:
        common = set.intersection(*(set(names[place]) for place in places))
        own = {at: [x.lstrip("0") for x in names[at] if x not in common] for at in places}
        ranked.append(sorted((name, place) for place, name in own.items()))
    pairs = list(zip(*ranked, strict=True))
    if any(first[0] != second[0] for first, second in pairs):
        return None
    return Group(firsts, [at for _, at in sorted((x[1], y[1]) for x, y in pairs)])


def joined(
    parts: tuple[Array, Array], titles: tuple[list[Title], list[Title]], missing: Sequence[float]
) -> tuple[Array, str, int]:
    """Complex gains, how they were read, and how many were marked as `missing` and are now 0."""
    (first, second), title = parts, titles[0][0]
    if np.iscomplexobj(first) or np.iscomplexobj(second):
        raise AmbiguousError(f"the columns of parts, such as {title.text!r}, must be real")
    marked = is_marked(first, missing)
    if titles[1][0].quantity not in (Quantity.PHASE, Quantity.ANGLE):
        marked = (marked & (is_marked(second, missing) | (second == 0))) | is_marked(
            first + second, [x for x in missing if math.isnan(x)]
        )
        return np.where(marked, 0, join(first, second)), "", int(marked.sum())
    first, second = (np.where(marked, np.nan, part) for part in parts)
    (sizes, scale), (angles, unit) = _amplitudes(first, title), _radians(second, titles[1])
    with np.errstate(invalid="ignore"):
        values = np.where(marked | (sizes == 0), 0, sizes * np.exp(1j * angles))
    return values, f"{scale}, with phases in {unit}", int(marked.sum())


def _amplitudes(values: Array, title: Title) -> tuple[Array, str]:
    quantity, unit = title.kind
    with np.errstate(over="ignore"):
        if unit == "dB" or (quantity in (Quantity.STRENGTH, Quantity.LOSS) and not unit):
            is_loss = quantity is Quantity.LOSS and not (values < 0).all(where=~np.isnan(values))
            if is_loss:
                return 10 ** (values / -20), "losses in dB"
            return 10 ** (values / 20), "gains in dB"
    if (values < 0).any():
        doubt = "has negative values. If it is in dB, add (dB) to the titles; if one of them means "
        doubt += "not heard, give it to --missing"
    elif quantity is Quantity.AMPLITUDE:
        return values, "linear amplitudes"
    elif quantity is Quantity.POWER and unit:
        return np.sqrt(values), "linear powers"
    else:
        doubt = "could be an amplitude or a power, linear or in dB; title such columns amplitude, "
        doubt += "power (linear) or gain (dB)"
    raise AmbiguousError(f"the column {title.text[:40]!r} {doubt}")


def _radians(values: Array, titles: list[Title]) -> tuple[Array, str]:
    """Without a unit, phases within a turn are radians, and those from 90 to 360 degrees."""
    units = {title.unit for title in titles} - {""}
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    if not units and largest <= _TURN:
        units = {"radians"}
    elif not units and _SURELY_DEGREES[0] <= largest <= _SURELY_DEGREES[1]:
        units = {"degrees"}
    if len(units) != 1 or not units <= _RADIANS.keys():
        raise AmbiguousError(
            f"the phases, such as {titles[0].text[:40]!r}, could be in degrees or in radians; add "
            "(deg) or (rad) to all their titles"
        )
    (unit,) = units
    return values * _RADIANS[unit], "multiples of pi" if unit == "pi" else unit
