"""Random channel models. In each, drawing more trials from a seed extends the draw unchanged."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from rcof.core import limits
from rcof.core.arrays import Array, gaussian
from rcof.core.errors import InputError
from rcof.options import checks
from rcof.options.notation import parse_named, parse_number, parse_whole

MODELS = {
    "rayleigh": ("users=", "antennas=", "real"),
    "soft-handoff": ("cells=", "gamma=", "ring"),
    "cell-free": ("users=", "antennas=", "side=", "unit-size="),
}


class Model(Protocol):
    @property
    def users(self) -> int: ...

    @property
    def antennas(self) -> int: ...

    def draw(self, rng: np.random.Generator, count: int) -> Array: ...


@dataclass(frozen=True)
class Rayleigh:
    """Independent Gaussian entries of unit variance."""

    users: int
    antennas: int
    real: bool

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return gaussian(rng, (count, self.users, self.antennas), 1 if self.real else 2)


@dataclass(frozen=True)
class SoftHandoff:
    """y_l = x_l + gamma x_(l-1) + z, complex, with one uniform gamma per trial for all cells."""

    users: int
    antennas: int
    gamma: tuple[float, float]
    ring: bool

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        own = np.eye(self.users, dtype=complex)
        previous = np.roll(own, -1, axis=1) if self.ring else np.eye(self.users, k=-1)
        return own + rng.uniform(*self.gamma, (count, 1, 1)) * previous


@dataclass(frozen=True)
class CellFree:
    """Uniform in a wrapped square, antennas 10 m up, with shadowing and Rayleigh fading.

    The antennas of a unit have one site, and so one path loss and one shadowing.
    """

    users: int
    antennas: int
    side: float
    unit_size: int = 1

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        placing, shadowing, fading = rng.spawn(3)
        sites = self.antennas // self.unit_size
        shape = (count, self.users, sites)
        places = placing.uniform(0, self.side, (count, self.users + sites, 2))
        apart = np.abs(places[:, : self.users, None] - places[:, None, self.users :])
        distance = np.sqrt((np.minimum(apart, self.side - apart) ** 2).sum(axis=-1) + 10.0**2)
        gain_db = -30.5 - 36.7 * np.log10(distance) + 4 * shadowing.standard_normal(shape)
        amplitudes = np.repeat(10 ** (gain_db / 20), self.unit_size, axis=2)
        return amplitudes * gaussian(fading, amplitudes.shape, 2)


def parse_model(text: str) -> Model:
    name, options = parse_named(text, "channel model", MODELS)
    chain = name == "soft-handoff"
    missing = [key for key in MODELS[name][:2] if key[:-1] not in options]
    if missing:
        example = "cells=8:gamma=0.7" if chain else "users=4:antennas=4"
        raise InputError(f"{name} needs {' and '.join(missing)}, as in {name}:{example}")
    keys = ("cells", "cells") if chain else ("users", "antennas")
    users, antennas = (parse_whole(options[key], key) for key in keys)
    if min(users, antennas) < 1:
        raise InputError(f"{text!r} has no users or no antennas")
    checks.channel_size(users, antennas)
    if name == "rayleigh":
        return Rayleigh(users, antennas, "real" in options)
    if name == "cell-free":
        side = checks.positive(parse_number(options.get("side", "1000"), "side"), "side")
        limits.at_most(side, 1e8, "metres in a side")
        unit_size = parse_whole(options.get("unit-size", "1"), "unit-size")
        return CellFree(users, antennas, side, checks.unit_size(unit_size, antennas))
    ends = [parse_number(end, "gamma") for end in options["gamma"].split("..", 1)]
    if not 0 <= ends[0] <= ends[-1] < math.inf:
        raise InputError(f"gamma is a gain of 0 or more, or a range such as 0.5..1: {text!r}")
    return SoftHandoff(users, antennas, (ends[0], ends[-1]), "ring" in options)
