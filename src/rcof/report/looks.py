"""How each scheme looks: the same in every plot, and unlike the others even without colour."""

import itertools
import zlib
from typing import Any

from matplotlib.colors import to_rgb

from rcof.report.ranking import PAPERS_BEST

Look = dict[str, Any]

_DASHED, _DOTTED, _CHAIN = (0, (4, 1.5)), (0, (1, 1)), (0, (5, 1, 1, 1))
# The set `best` mostly has the colours of Okabe and Ito, which most readers can tell apart.
_KNOWN: dict[str, tuple[str, str, Any]] = {
    "cifbf:multivariate": ("#0072B2", "o", "-"),
    "cdpc:multivariate": ("#3B2C6B", "*", "-"),
    "czf:multivariate": ("#56B4E9", "s", _DASHED),
    "czf:tuned": ("#009E73", "^", _CHAIN),
    "rcof:shared": ("#D55E00", "D", "-"),
    "sharing": ("#E69F00", "v", _DASHED),
    "rzf": ("#CC79A7", "P", _CHAIN),
    PAPERS_BEST: ("#777777", "x", _DOTTED),
    "rcof": ("#B2182B", "h", "-"),
    "rqcof": ("#F4806B", "<", _DASHED),
    "cifbf": ("#332288", ">", _CHAIN),
    "czf": ("#117733", "p", _DOTTED),
    "single-cell": ("#999933", "d", _DOTTED),
    "cdpc": ("#44AA99", "*", _DASHED),
    "mr": ("#882255", "X", _DOTTED),
    "ifbf": ("#9D8DF1", "+", _DOTTED),
    "rcof:tuned": ("#8C510A", "H", _CHAIN),
    "cifbf:tuned": ("#7B3FBF", "8", _DASHED),
    "cdpc:tuned": ("#4D3B2A", "3", _CHAIN),
    "rqcof:tuned": ("#C51B7D", "1", _CHAIN),
    "rqcof:shared": ("#FF3B00", "2", _DASHED),
    "local:tuned": ("#7F7F00", "X", _DASHED),
    "oran": ("#222222", "d", _DASHED),
    "local": ("#A6A65A", "x", _CHAIN),
    # The uplink's have colours of their own, since both directions may stand in one figure.
    "if:tuned": ("#882E72", "s", "-"),
    "sic:wyner-ziv": ("#00555A", "X", "-"),
    "sic:tuned": ("#5289C7", "o", _DASHED),
    "mmse:tuned": ("#DC050C", ">", _DASHED),
    "cof:tuned": ("#C49A00", "d", "-"),
    "mmse": ("#8D6E63", "v", _CHAIN),
    "cof": ("#4EB265", "p", "-"),
    "qcof": ("#90C987", "^", _DASHED),
    "if": ("#AE76A3", "<", _CHAIN),
    "sic": ("#1965B0", "P", _DASHED),
}
_COLORS = ["#1B4F72", "#A04000", "#196F3D", "#6C3483", "#B7950B", "#C0392B", "#17A2B8", "#5D6D7E"]
_COLORS += ["#7CB518", "#E5489B", "#3D5AFE"]
_MARKERS = "os^DvP<X>hp*d"
_DASHES = ("-", _DASHED, _CHAIN, _DOTTED, (0, (5, 1, 1, 1, 1, 1)))


def scheme_looks(names: list[str]) -> list[Look]:
    """A scheme without a look of its own gets one from its name, or the next if that is taken."""
    numbers: dict[str, int] = {}
    pairs = len(_COLORS) * len(_MARKERS)
    for name in sorted(set(names) - {*_KNOWN, "bound"}):
        taken, first = {number % pairs for number in numbers.values()}, zlib.crc32(name.encode())
        free = (n for n in itertools.count(first) if n % pairs not in taken or len(taken) == pairs)
        numbers[name] = next(free)
    return [numbered(numbers[name]) if name in numbers else look_of(name) for name in names]


def look_of(name: str) -> Look:
    if name == "bound":
        return {"color": "black", "linestyle": (0, (1, 1.5)), "linewidth": 1.6}
    return _look(*_KNOWN[name])


def variant(look: Look, number: int) -> Look:
    """Of one scheme in several studies: its hue and marker stay, and a later one is darker."""
    color = tuple(part * 0.55 ** min(number, 2) for part in to_rgb(look["color"]))
    dashes, face = _DASHES[number % len(_DASHES)], "none" if number % 2 else color
    return look | {"color": color, "linestyle": dashes, "markerfacecolor": face}


def numbered(number: int) -> Look:
    parts = (choices[number % len(choices)] for choices in (_COLORS, _MARKERS, _DASHES))
    return _look(*parts)


def _look(color: Any, marker: Any, dashes: Any) -> Look:
    return {
        "color": color,
        "marker": marker,
        "linestyle": dashes,
        "linewidth": 1.4,
        "markersize": 5,
        "markerfacecolor": color if dashes == "-" else "none",
    }
