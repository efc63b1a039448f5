"""Which axes of an array are likely to be its users and its antennas.

Every order gets a score, a rough log of its odds, from the names, the sizes and the numbers.
"""

import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.channels.axis_names import broad, is_batch, is_within_drop, meaning, named_axes
from rcof.channels.profiles import is_ragged, map_axes, path_axis
from rcof.channels.readers.variable import Variable, from_array
from rcof.core.arrays import Array, as_floats

DEEPMIMO_CELLS = re.compile(r"user[({]:[)}]\.channel")
_OF_PATHS = re.compile(r"(?<![a-z])(paths?|taps?|cir|coeffs?)(?![a-z]|.?loss)", re.IGNORECASE)
_COUNTS = {"u": r"k|users?|ues?|clients?", "a": r"m|l|nt|antennas?|ants?|aps?|bs|tx"}
# The letters that papers use for the numbers of users, units and a unit's antennas.
_SYMBOLS = {"u": r"K|U|[KN]_?(u|c|r)", "a": r"[MLB](_?[a-z])?", "n": r"N(_?[ta])?"}
# The median length of an axis of each kind, and the spread of its logarithm.
_TYPICAL = {"u": (8, 1.1), "a": (24, 1.2), "n": (4, 1.0), "b": (200, 1.8)}
_SAMPLED_ENTRIES = 2**18
_MOST_AXES = 8
_TOLD = 4  # the score that names or sizes must give, to count as telling
_PATHS_LEAD = 2.5  # over the best order that has no paths
_LEAST_FREEDOM = 24  # fewer entries cannot tell path loss from fading


Sizes = Mapping[str, int]  # the whole numbers that a file holds beside its arrays


class Order(NamedTuple):
    score: float
    letters: str
    told: bool = False  # by names, saved sizes or a known layout, and not only by its numbers


class _Axis(NamedTuple):
    uneven: bool = False  # power varies along it by more than fading explains
    smooth: bool = False  # neighbours along it are nearly alike
    flat: bool = False  # so much so, in size too, that it cannot be antennas
    holes: bool = False  # some of its slices are all 0


def likely_orders(variable: Variable, context: str = "", saved: Sizes | None = None) -> list[Order]:
    """Those that read it differently, likeliest first. `context` is the file's name."""
    orders = _ranked(variable, context, saved)
    if not 2 < len(variable.shape) < 6 or orders[0].told or not variable.is_quick:
        return orders
    values = variable.load()
    if (paths := path_axis(values)) is None or sum(n > 1 for n in values.shape) < 3:
        return orders
    axis = paths.axis
    is_likely = paths.is_likely or bool(_OF_PATHS.search(f"{context} {variable.name}"))
    links = from_array(variable.name, np.nan_to_num(as_floats(values)).sum(axis=axis))
    summed = _ranked(replace(links, matlab=variable.matlab), context, saved)
    lead = orders[0].score - summed[0].score + (_PATHS_LEAD if is_likely else -0.1)
    summed = [Order(x.score + lead, f"{x.letters[:axis]}p{x.letters[axis:]}") for x in summed]
    return sorted([*summed[: 1 + is_likely], *orders], reverse=True)


def _ranked(variable: Variable, context: str, saved: Sizes | None) -> list[Order]:
    shape, text = variable.shape, f"{context} {variable.name}".lower()
    if len(shape) > _MOST_AXES:
        return [Order(0.0, "b" * (len(shape) - 2) + "ua")]
    named, axes = named_axes(variable.axis_names) or "?" * len(shape), _measure(variable)
    scores = {letters: _plainness(letters, variable) for letters in _orders(variable)}
    layouts = _known_layouts(variable, text) or _seen_layouts(variable)
    scores |= layouts | ({named.replace("?", "b"): 2.0} if {"u", "a"} <= set(named) else {})
    distinct: dict[str, Order] = {}
    for spelled, score in scores.items():
        letters = broad(spelled, "mf")
        pairs = zip(broad(named), broad(letters), strict=True)
        said = sum(6 if name == letter else -6 for name, letter in pairs if name != "?")
        told = said + _by_saved_sizes(letters, shape, saved or {})
        score += told + _by_size(letters, shape, text) + _by_content(letters, shape, axes)
        key = "".join(letter for letter, length in zip(letters, shape, strict=True) if length > 1)
        known = layouts.get(spelled, 0) > _TOLD
        spelled = spelled if known else _in_drops(spelled, variable, axes)
        # Its number of axes alone does not show an array to be Sionna's.
        is_sure = known and ("p" in spelled or len(shape) < 6 or "sionna" in text)
        order = Order(score, spelled, is_sure or told >= _TOLD)
        distinct[key] = max(distinct.get(key, order), order)
    orders = sorted(distinct.values(), reverse=True)
    return [
        x
        for x in orders
        if x.told or x.letters in layouts or not _has_flat_antennas(x.letters, axes)
    ] or orders


def covariance_letters(
    variable: Variable, values: Array, pair: tuple[int, int], saved: Sizes | None = None
) -> list[Order]:
    """The likely orders for `--gains covariance`, if the axes `pair` hold the matrices."""
    gains = np.abs(np.trace(values, axis1=pair[0], axis2=pair[1]))
    orders = [Order(0.0, "u")] * gains.ndim
    if gains.ndim > 1:
        # A trace has no fading, so its numbers say nothing. The textbook puts the units first.
        traces = replace(
            variable, shape=gains.shape, is_complex=True, scattered=True, axis_names=()
        )
        orders = [x for x in likely_orders(traces, "", saved) if "n" not in x.letters]
        orders = sorted(
            (
                x._replace(score=x.score + 1.5 * (variable.matlab and "au" in x.letters))
                for x in orders
            ),
            reverse=True,
        )
    found = []
    for order in orders:
        letters = list(order.letters)
        for axis in pair:
            letters.insert(axis, "n")
        found.append(order._replace(letters="".join(letters)))
    return found


def size_role(name: str) -> str:
    """The letter of an axis whose length is saved under this name; ? if the name does not tell."""
    name = re.split(r"[./]", name)[-1]
    if found := meaning(name):
        return "u" if found[0] in ("user", "rx") else "n" if found[1] else "a"
    symbols = (role for role, symbol in _SYMBOLS.items() if re.fullmatch(symbol, name))
    return "b" if is_batch(name) else next(symbols, "?")


def _by_saved_sizes(letters: str, shape: tuple[int, ...], saved: Sizes) -> float:
    """Names mix up units and their antennas, and a bare N may be anything."""
    score = 0.0
    for letter, length in zip(letters, shape, strict=True):
        names = [name for name, size in saved.items() if size == length > 1]
        if roles := set(map(size_role, names)) - {"?"}:
            near = letter in "an" and bool(roles & set("an"))
            score += (2.5 if letter in roles else 1.5 if near else -2) * (
                0.4 if names == ["N"] else 1
            )
    return score


def _in_drops(letters: str, variable: Variable, axes: list[_Axis]) -> str:
    """With f for a batch axis within a drop, and m for a user's own antennas."""
    spelled, names = list(letters), variable.axis_names or [""] * len(letters)
    for place in reversed(range(len(letters))):
        within = is_within_drop(names[place]) or (axes[place].smooth and not names[place])
        # A sole batch axis stays one, since a single drop has no interval.
        if spelled[place] == "b" and within and spelled.count("b") > 1:
            spelled[place] = "f"
        found = meaning(names[place])
        if spelled[place] == "u" and found and found[1] and spelled.count("u") > 1:
            spelled[place] = "m"
    return "".join(spelled)


def _has_flat_antennas(letters: str, axes: list[_Axis]) -> bool:
    return any(axis.flat and letter in "an" for axis, letter in zip(axes, letters, strict=True))


def _orders(variable: Variable) -> Iterator[str]:
    shape = variable.shape
    pairs = [i for i, length in enumerate(shape) if length == 2 and not variable.is_complex]
    for roles in ("ua", "uan", "uar"):
        for places in itertools.permutations(range(len(shape)), len(roles)):
            role_of = dict(zip(places, roles, strict=True))
            if roles == "uar" and places[2] not in pairs:
                continue
            if roles == "uan" and min(shape[i] for i in places[1:]) == 1:
                continue
            yield "".join(role_of.get(i, "b") for i in range(len(shape)))


def _plainness(letters: str, variable: Variable) -> float:
    """From MATLAB, batch first and last are equally common, and in between less so."""
    shape, inner = variable.shape, letters.replace("r", "").strip("b")
    score = -0.9 * ("b" in inner) - (0.5 if len(shape) > 3 else 2.5) * ("n" in letters)
    score += 1.5 * (letters[0] == "b" and not variable.matlab)
    score += (0.2 if len(shape) > 2 else 1.0) * (letters.index("u") < letters.index("a"))
    if "r" in letters:
        score += (
            (2.0 if "r" in (letters[0], letters[-1]) else 0.5)
            - 4.5 * (len(shape) == 3)
            + 0.3 * (letters[-1] == "r")
        )
    return score


def _known_layouts(variable: Variable, text: str) -> dict[str, float]:
    count, deepmimo = len(variable.shape), "deepmimo" in text
    if DEEPMIMO_CELLS.search(variable.name):
        stacks = variable.name.count(":")
        return {"mnf"[: count - 2] + "ua" if stacks > 1 else "maf"[: count - 1] + "u": 12.0}
    if count in (6, 7):  # Sionna RT, and Sionna: an impulse response, or a frequency response
        paths = variable.is_quick and _has_sionnas_paths(variable.load())
        if paths:
            return {"bumanpb"[7 - count :]: 20.0}
        return {"bumanff"[7 - count :]: 12.0} | ({"bumanf": 8.0} if count == 6 else {})
    # DeepMIMO in Python: users, their antennas, the base station's, and subcarriers.
    return (
        ({"umaf": 12.0} if deepmimo else {"uuab": 1.0})
        if count == 4 and (deepmimo or variable.shape[1] == 1)
        else {}
    )


def _has_sionnas_paths(values: Array) -> bool:
    """Where its frequency response has symbols or time steps."""
    paths = path_axis(values)
    return (paths is not None and paths.axis == values.ndim - 2) or is_ragged(values, -2)


def _seen_layouts(variable: Variable) -> dict[str, float]:
    """A radio map has an axis of transmitters, and two or three of places, which are its users."""
    if variable.is_complex or not variable.is_quick or len(variable.shape) not in (3, 4):
        return {}
    values = variable.load()
    places, finite = map_axes(values), values[np.isfinite(values)]
    has_one_sign = finite.size and (finite.min() >= 0 or np.median(finite) < -10)
    if len(places) != values.ndim - 1 or not has_one_sign:
        return {}
    return {"".join("u" if axis in places else "a" for axis in range(values.ndim)): 24.0}


def _by_size(letters: str, shape: tuple[int, ...], text: str) -> float:
    size = {
        role: math.prod(n for n, letter in zip(shape, letters, strict=True) if letter == role)
        for role in "uanb"
    }
    users, antennas = size["u"], size["a"] * size["n"]
    score = (
        1.0 * (users <= antennas)
        - 3 * (users == 1)
        - 3 * (antennas == 1)
        - 2 * (antennas <= 2 < users / 4)
    )
    score -= 3 * (antennas > 1024) + 0.7 * (antennas & (antennas - 1) > 0)
    for role, length in (size | {"a": antennas}).items():
        if length > 1 or role in "ua":
            median, spread = _TYPICAL[role]
            score -= 1.5 * math.log1p((math.log(length / median) / spread) ** 2 / 2)
    score += sum(n % 50 == 0 for n, letter in zip(shape, letters, strict=True) if letter == "b")
    for role, length in (("u", users), ("a", antennas)):  # as in H_K8_M64, or 4users
        words = _COUNTS[role]
        said = rf"(?<![a-z])({words})[_=]?{length}(?!\d)|(?<!\d){length}_?({words})(?![a-z])"
        score += 3 * bool(re.search(said, text))
    return score


def _by_content(letters: str, shape: tuple[int, ...], axes: list[_Axis]) -> float:
    """Path loss varies along users and units, and not along subcarriers or a unit's antennas."""
    users = [axis for axis, letter in zip(axes, letters, strict=True) if letter == "u"]
    score = -3.0 * (any(a.uneven for a in axes) and not any(a.uneven for a in users))
    for axis, letter in zip(axes, letters, strict=True):
        score += axis.uneven * {"a": 0.7, "n": -2, "r": -4, "b": -1.0}.get(letter, 0)
        score += axis.smooth * {"b": 1.5, "u": -0.5, "r": -4}.get(letter, -1)
        score -= 3 * (axis.flat and letter == "u")
        score += axis.holes * (letter == "u")
    return score


def _measure(variable: Variable) -> list[_Axis]:
    shape = variable.shape
    if not variable.is_quick:
        return [_Axis()] * len(shape)
    values = variable.load()
    return [_along(np.moveaxis(values, axis, -1)) for axis in range(len(shape))]


def _along(values: Array) -> _Axis:
    """Of the last axis."""
    length = values.shape[-1]
    if length == 1:
        return _Axis()
    count = min(values.size // length, max(_SAMPLED_ENTRIES // length, 16))
    rows = np.random.default_rng(0).choice(values.size // length, count, replace=False)
    lines = as_floats(values[np.unravel_index(rows, values.shape[:-1])])
    lines = np.where(np.abs(lines) < 1e100, lines, 0)
    lines = lines[lines.any(axis=1)]
    if not len(lines):
        return _Axis()
    lines = lines / np.abs(lines).max(axis=1, keepdims=True)
    levels = np.ma.log(np.abs(lines) ** 2)
    freedom = max(levels.count() - len(lines), 1)
    spread = ((levels - levels.mean(axis=1, keepdims=True)) ** 2).sum() / freedom
    fading = math.pi**2 / (6 if lines.dtype.kind == "c" else 2)  # the variance of its log power
    alike = np.abs((lines[:, 1:] * lines[:, :-1].conj()).sum()) / (
        np.abs(lines[:, 1:]) ** 2
    ).sum().clip(1e-9)
    sizes = np.abs(lines)
    steps = (np.diff(sizes) ** 2).mean() / (2 * sizes.var(axis=1).mean() + 1e-3)
    # A short array that sees its users from one side can come near to this.
    flat = alike > (0.93 if length <= 16 else 0.75) or (alike > 0.3 and steps < 0.1)
    return _Axis(
        bool(freedom >= _LEAST_FREEDOM and spread > fading * (1.12 + 6 / math.sqrt(freedom))),
        bool(alike > 0.6 + 2 / math.sqrt(freedom)),
        bool(flat and length >= 4 and freedom >= _LEAST_FREEDOM and (lines.real < 0).any()),
        not lines.any(axis=0).all(),
    )
