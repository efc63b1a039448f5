"""Which axes of an array are likely to be its users and its antennas.

Every order gets a score, a rough log of its odds, from the names, the sizes and the numbers.
"""

import itertools
import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rcof.channels.readers.variable import Variable
from rcof.core.arrays import Array, as_floats

_ANTENNAS = r"antennas?|ants?|aps?|bs|rrhs?|rus?|tx|tx_?ants?|elements?"
_USERS = r"users?|ues?|clients?|rx|rx_?ants?|terminals?"
_NAMES = {
    "a": re.compile(rf"(n(um)?_?)?({_ANTENNAS})(_?(id|index|nr))?"),
    "u": re.compile(rf"(n(um)?_?)?({_USERS})(_?(id|index|nr))?"),
    "r": re.compile(r"(_pfnc_)?complex|ri|re_?im|real_?imag"),
}
_BATCH = re.compile(r"batch|trial|sample|time|freq|carrier|snap|drop|reali[sz]|frame|symbol|slot")
_COUNTS = {"u": rf"k|{_USERS}", "a": rf"m|l|nt|{_ANTENNAS}"}
# The median length of an axis of each kind, and the spread of its logarithm.
_TYPICAL = {"u": (8, 1.1), "a": (24, 1.2), "n": (4, 1.0), "b": (200, 1.8)}
_SAMPLED_ENTRIES = 2**18
_MOST_AXES = 8
_LEAST_FREEDOM = 24  # fewer entries cannot tell path loss from fading


class Order(NamedTuple):
    score: float
    letters: str


class _Axis(NamedTuple):
    uneven: bool = False  # power varies along it by more than fading explains
    smooth: bool = False  # neighbours along it are nearly alike
    holes: bool = False  # some of its slices are all 0


def named_axes(names: tuple[str, ...]) -> str:
    """A letter for each axis whose name tells, b for a batch's name, and ? for the rest."""
    letters = ""
    for name in map(str.lower, names):
        fallback = "b" if _BATCH.search(name) else "?"
        letters += next((key for key, known in _NAMES.items() if known.fullmatch(name)), fallback)
    return letters


def likely_orders(variable: Variable, context: str = "") -> list[Order]:
    """Those that read it differently, likeliest first. `context` is the file's name."""
    shape, text = variable.shape, f"{context} {variable.name}".lower()
    if len(shape) > _MOST_AXES:
        return [Order(0.0, "b" * (len(shape) - 2) + "ua")]
    named, axes = named_axes(variable.axis_names) or "?" * len(shape), _measure(variable)
    scores = {letters: _plainness(letters, variable) for letters in _orders(variable)}
    scores |= _known_layouts(variable, text)
    if {"u", "a"} <= set(named):
        scores[named.replace("?", "b")] = 2.0
    distinct: dict[str, Order] = {}
    for letters, score in scores.items():
        score += _by_size(letters, shape, text) + _by_content(letters, shape, axes)
        pairs = zip(named, letters.replace("n", "a"), strict=True)
        score += sum(6 if name == letter else -6 for name, letter in pairs if name != "?")
        key = "".join(letter for letter, length in zip(letters, shape, strict=True) if length > 1)
        distinct[key] = max(distinct.get(key, Order(-math.inf, "")), Order(score, letters))
    return sorted(distinct.values(), reverse=True)


def _orders(variable: Variable) -> Iterator[str]:
    shape = variable.shape
    pairs = [i for i, length in enumerate(shape) if length == 2 and not variable.is_complex]
    for roles in ("ua", "uan", "uar"):
        for places in itertools.permutations(range(len(shape)), len(roles)):
            role_of = dict(zip(places, roles, strict=True))
            if roles == "uar" and places[2] not in pairs:
                continue
            if roles == "uan" and (len(shape) < 4 or min(shape[i] for i in places[1:]) == 1):
                continue
            yield "".join(role_of.get(i, "b") for i in range(len(shape)))


def _plainness(letters: str, variable: Variable) -> float:
    """From MATLAB, batch first and last are equally common, and in between less so."""
    shape, inner = variable.shape, letters.replace("r", "").strip("b")
    score = -0.9 * ("b" in inner) - 0.5 * ("n" in letters)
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
    if re.search(r"user[({]:[)}]\.channel", variable.name):
        stacks = variable.name.count(":")
        return {"unb"[: count - 2] + "ua" if stacks > 1 else "uab"[: count - 1] + "u": 12.0}
    if count in (6, 7):  # Sionna RT, and Sionna
        return {"buuanbb"[7 - count :]: 12.0}
    # DeepMIMO in Python: users, their antennas, the base station's, and subcarriers.
    return (
        {"uuab": 12.0 if deepmimo else 1.0}
        if count == 4 and (deepmimo or variable.shape[1] == 1)
        else {}
    )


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
    return _Axis(
        bool(freedom >= _LEAST_FREEDOM and spread > fading * (1.12 + 6 / math.sqrt(freedom))),
        bool(alike > 0.6 + 2 / math.sqrt(freedom)),
        not lines.any(axis=0).all(),
    )
