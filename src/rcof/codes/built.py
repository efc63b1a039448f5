"""From a rate on paper to the rate that a code delivers, and back.

The rate on paper is bits(1 + SINR), or an equation's CoF; with a p, it is QCoF. Searches work in
those terms, and ask a `Codes` what they are worth.
"""

import functools
import math
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from rcof.codes import nr
from rcof.codes.delivery import LEAST_CAPACITY, SOFT_PRIMES, CodeModel
from rcof.codes.shaping import CHECKS
from rcof.codes.transport import SYMBOLS
from rcof.core.arrays import Array
from rcof.equations.law import NoiseLaw
from rcof.field.rank import invertible

_ROUNDING = 1e-12
_STEP = 0.01
_PAPER = np.arange(0, 11, _STEP)  # bits per real dimension, at which our codes are tabulated
# The burstiness of the noise, for which they are; see `CodeModel.tail_margin`. It is rounded up.
_BURSTINESS = np.array([0, 0.02, 0.05, 0.1, 0.16, 0.25, 0.35, 0.5, 0.7, 1.01, 1.4, 2.02])
_USEFUL_BITS = 4.5  # under log2 p. Below that a smaller p delivers more, and is decoded sooner.


class CodeKind(Enum):
    IDEAL = auto()
    NR = auto()  # 5G's, which phones and base stations have
    OWN = auto()  # rcof's, over Z_p, for receivers with a modulo


@dataclass(frozen=True)
class Codes:
    """Ideal ones, which deliver the rate on paper."""

    unit: float = 1.0  # one bit per real dimension, in the unit of the rates
    is_real = False

    def delivered(self, paper: Array) -> Array:
        """To a user who has the code to itself."""
        return paper

    def needed(self, rate: Array) -> Array:
        """The least rate on paper that delivers this; infinite if none does."""
        return rate

    def choices(self, paper: Array, A: Array, nested: Array | None, burstiness: Array) -> Array:
        """[choices, ..., M] the rates that the users [..., M] can have together.

        `nested` [...] is where one's code must lie within another's, if their rates differ. It is
        None if they will not differ. `burstiness` [..., M] is that of each user's noise.
        """
        return self.delivered(paper)[None]


class NrCodes(Codes):
    is_real = True

    def step_at(self, paper: Array) -> Array:
        """The highest of `nr.steps` whose threshold is met."""
        return np.searchsorted(nr.steps().threshold[1:], paper / self.unit + _ROUNDING, "right")

    def step_for(self, rate: Array) -> Array:
        """The lowest that carries this rate; past the last if none does."""
        return np.searchsorted(nr.steps().rate, rate / self.unit - _ROUNDING)

    def delivered(self, paper: Array) -> Array:
        return self.unit * nr.steps().rate[self.step_at(paper)]

    def needed(self, rate: Array) -> Array:
        return self.unit * np.append(nr.steps().threshold, np.inf)[self.step_for(rate)]


@dataclass(frozen=True)
class OwnCodes(Codes):
    """As the link picks them: one p and one shaping for all the users, which must undo A.

    A given p keeps the cube and hard decisions.
    """

    p: int | None = None
    is_real = True

    def delivered(self, paper: Array) -> Array:
        return self.unit * np.interp(paper / self.unit, _PAPER, _best_curve(self.p))

    def needed(self, rate: Array) -> Array:
        paper = np.interp(rate / self.unit, _best_curve(self.p), _PAPER, right=np.inf)
        return np.where(rate > 0, self.unit * paper + _ROUNDING, 0.0)

    def choices(self, paper: Array, A: Array, nested: Array | None, burstiness: Array) -> Array:
        paper = paper / self.unit
        models, usable = self._models(A, paper.max(initial=0))
        present, rows = np.unique(
            np.searchsorted(_BURSTINESS[:-1], burstiness), return_inverse=True
        )
        curves = _stacked(models, tuple(present.tolist()))
        place = np.minimum(paper / _STEP, len(_PAPER) - 1)
        below = np.minimum(place.astype(int), len(_PAPER) - 2)
        low, high = (curves[:, :, rows.reshape(paper.shape), at] for at in (below, below + 1))
        rates = low + (place - below) * (high - low)
        own, around, within = rates * (self.unit * usable[..., None])
        if nested is None or not nested.any():
            return own
        strongest = np.arange(paper.shape[-1]) == paper.argmax(axis=-1)[..., None]
        common = np.broadcast_to(own.min(axis=-1, keepdims=True), own.shape)
        ways = np.where(strongest, around, within), own * strongest
        return np.concatenate([common, *(np.where(nested[..., None], way, own) for way in ways)])

    def _models(self, A: Array, highest: float) -> tuple[tuple[CodeModel, ...], Array]:
        """And where [models, ...] the link would try each. Its shaping has the least modulus."""
        if self.p:
            return (CodeModel(self.p, SYMBOLS),), np.ones((1, *A.shape[:-2]), bool)
        primes = [p for p in SOFT_PRIMES if _lowest(p) <= highest]
        for_moduli, for_primes = np.split(invertible(A, [*CHECKS, *primes]), [len(CHECKS)])
        least = for_moduli & (for_moduli.cumsum(axis=0) == 1)
        moduli = {1: True} | {m: x for m, x in zip(CHECKS, least, strict=True) if x.any()}
        models = tuple(CodeModel(p, SYMBOLS, True, m) for m in moduli for p in primes)
        return models, np.concatenate([for_primes & taken for taken in moduli.values()])


def codes_of(kind: CodeKind, p: int | None, unit: float) -> Codes:
    if kind is CodeKind.OWN:
        return OwnCodes(unit, p)
    return NrCodes(unit) if kind is CodeKind.NR else Codes(unit)


def _lowest(p: int) -> float:
    return math.log2(p) - _USEFUL_BITS


@functools.cache
def _best_curve(p: int | None) -> Array:
    """Where A has an odd determinant."""
    soft = [CodeModel(each, SYMBOLS, True, m) for each in SOFT_PRIMES for m in (1, min(CHECKS))]
    return np.max([_curves(x, 0)[0] for x in ([CodeModel(p, SYMBOLS)] if p else soft)], axis=0)


@functools.lru_cache(maxsize=64)
def _stacked(models: tuple[CodeModel, ...], levels: tuple[int, ...]) -> Array:
    """`_curves` [3, models, levels, points]."""
    curves = [[_curves(model, level * (model.modulus > 1)) for level in levels] for model in models]
    return np.moveaxis(np.array(curves), 2, 0)


@functools.cache
def _curves(model: CodeModel, level: int) -> list[Array]:
    """At each of `_PAPER`: what a code delivers alone, around smaller ones, and within a larger."""
    capacity, own, hard = _lower_layer(model)
    upper_capacity, upper = _upper_layer(model.modulus, level)
    served = capacity + upper_capacity >= LEAST_CAPACITY
    margin, (least, most) = model.tail_margin(_BURSTINESS[level]), model.nesting_range
    own, inner = own - margin, hard - model.nesting_gap - margin
    around = np.minimum(own, most) + upper
    within = (np.minimum(inner, most) + upper) * (inner + margin > least)
    return [_rising(rates * served) for rates in (own + upper, around, within)]


@functools.cache
def _lower_layer(model: CodeModel) -> tuple[Array, Array, Array]:
    """Its capacity, and its safe rates."""
    assert model.p is not None
    capacity = _soft_capacity(model) if model.soft else np.minimum(_PAPER, math.log2(model.p))
    return capacity, *model.safe_rates(capacity, capacity)


def _soft_capacity(model: CodeModel) -> Array:
    """In a cube, a share 1 / ratio of a user's own signal is noise, which is uniform.

    At low rates that is worse than Gaussian noise of its variance.
    """
    assert model.p is not None
    useful = (_lowest(model.p) <= _PAPER) & (math.log2(model.p) + 1.5 >= _PAPER)
    ratio, capacity = 4 ** _PAPER[useful], np.zeros(len(_PAPER))
    capacity[useful] = np.minimum(model.capacity(model.gaussian(ratio), 1), _PAPER[useful])
    if model.modulus == 1:
        law = NoiseLaw(np.sqrt((ratio - 1) / 12) / ratio, 1 / ratio[:, None])
        capacity[useful] = np.minimum(capacity[useful], model.capacity(law, 1))
    return np.maximum.accumulate(capacity)


@functools.cache
def _upper_layer(modulus: int, level: int) -> tuple[Array, Array]:
    """Once the lower layer is known, it does not matter what its p was."""
    if modulus == 1:
        return np.zeros(len(_PAPER)), np.zeros(len(_PAPER))
    model = CodeModel(SOFT_PRIMES[0], SYMBOLS, True, modulus)
    law = model.gaussian(4**_PAPER)
    if level == 0:
        return model.upper_layer(law.pmf(model.levels))
    return model.upper_layer(model.bursty_pmf(law, law.deviation**2, 1 / _BURSTINESS[level]))


def _rising(rates: Array) -> Array:
    """Never above the curve, between its points too: it has no dip, and each jump comes late."""
    rates = np.minimum.accumulate(rates.clip(0)[::-1])[::-1]
    before = np.append(0.0, rates[:-1])
    return np.where(rates - before > 2 * _STEP, before, rates)
