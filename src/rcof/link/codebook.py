"""A code for each user, at a rate that the air and the links allow."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rcof.codes.code import dimension, ldpc, subcode
from rcof.codes.delivery import LEAST_CAPACITY
from rcof.codes.shaping import LightCode
from rcof.core.arrays import Array, linear
from rcof.core.errors import InputError, log
from rcof.link.blocks import choose_blocks
from rcof.link.fronthaul import MessageLink
from rcof.link.modulation import Modulation, Shaped
from rcof.link.setup import Setup
from rcof.network.design import Design
from rcof.options import checks

_LEAST_LOWER = 0.1  # bits per real dimension that a shaped word leaves to its LDPC code
_CODE_GAP = 0.2  # about how far below the ideal rate a code works

_code = functools.lru_cache(maxsize=8)(ldpc)


def choose_codes(
    setup: Setup,
    backoff: float | None,
    code_rate: float | None,
    seed: int,
    caution: float = 1,
    others: tuple[Setup, ...] = (),
) -> list[Modulation]:
    """Of `code_rate`, or `backoff` below the supported rates, or ones that will work.

    They also fit the links of the `others`. A user who can be sent nothing gets k = 0.
    """
    if setup.sends_blocks:
        own = backoff is None and code_rate is None
        asked = None if own else layer_rates(setup, backoff, code_rate, 1).sum(axis=1) * setup.d
        return choose_blocks(setup, asked, caution, others)
    rates, setups = layer_rates(setup, backoff, code_rate, caution), (setup, *others)
    if setup.p > 100 and rates.sum(axis=1).max() < 2:
        log.warning(
            "at so low a rate, p = %d decodes very slowly; p = 19 would do as well", setup.p
        )
    if (excess := max(each.fullness(rates) for each in setups)) > 1 + 1e-12:
        rates = rates / excess
        held = setup.asked.airtime.net(setup.d * rates.sum(axis=1).max())
        log.warning("the fronthaul holds the code's rate to %g", held)
    facts = (setup.p, setup.length, linear(setup.design.snr_db), setup.d, seed)
    counts = np.array([dimension(setup.p, setup.length, max(x, 0) + 1e-13) for x in rates[:, 0]])
    shaped = _shaper(setup, rates[:, 1], seed)

    def fit(modulations: list[Modulation]) -> bool:
        return all(_fits(each, shaped(modulations)) for each in setups)

    if len(set(counts)) == 1 or not counts.any():
        common = modulation_at(float(rates[:, 0].max()), *facts)
        while common.k > 1 and not fit([common] * len(rates)):
            common = replace(common, k=common.k - 1)
        return shaped([common] * len(rates))
    widest = modulation_of(int(counts.max()), *facts)
    while counts.any():
        if fit([replace(widest, k=k) for k in counts.tolist()]):
            modulations = _family(counts, setup, seed)
            if fit(modulations):
                return shaped(modulations)
        counts = np.maximum(counts - 1, 0)
    return shaped(_family(counts, setup, seed))


def stream_codes(setup: Setup, modulations: list[Modulation]) -> list[Modulation]:
    """For each stream or equation: in each layer, the largest code of the users that it holds."""
    sizes = np.array([[k for k, _ in own.layers] for own in modulations])
    owners = np.where(setup.combines[:, :, None], sizes, -1).argmax(axis=1)
    return [modulations[each[0]].under(modulations[each[-1]]) for each in owners]


def layer_rates(
    setup: Setup, backoff: float | None, code_rate: float | None, caution: float
) -> Array:
    """[M, 2] of each user's lower and upper layer, in bits per real dimension."""
    supported, model = setup.supported / setup.d, setup.model
    reach = supported
    if code_rate and model.modulus > 1:  # the lattice suits that rate, and says little of a user
        reach = replace(setup, model=replace(model, modulus=1)).supported / setup.d
    served = reach > 0 if setup.design.code.is_real else reach >= LEAST_CAPACITY
    served |= setup.design.objective == "min"
    if code_rate is not None and backoff is not None:
        raise InputError("give either a code rate or a backoff, not both")
    if code_rate is not None:
        rates: Array = served * per_dimension(setup.asked, code_rate)
        upper = model.upper_layer(model.gaussian(ratio_for(rates.max())).pmf(model.levels))[1]
        return _split(rates, upper)
    upper = _least_of_equals(setup, setup.upper_layer(caution)[1])
    if backoff is not None:
        return _split(served * (supported - checks.number(backoff, "backoff")), upper)
    return _split(served * _safe_rates(setup, served, upper, caution), upper)


def _split(rates: Array, upper: Array) -> Array:
    """A rate that the links hold down comes out of the lower layer first."""
    upper = np.minimum(upper, np.maximum(rates - _LEAST_LOWER, 0))
    return np.stack([rates - upper, upper], axis=1)


def _safe_rates(setup: Setup, served: Array, upper: Array, caution: float) -> Array:
    """[M] at which few frames fail."""
    capacities, model = setup.lower_capacity / setup.d, setup.model
    gaussian = setup.of_users(model.capacity(setup.gaussian(), 1)) if model.soft else capacities
    own, hard = model.safe_rates(capacities, gaussian, caution)
    margin = -setup.of_users(-caution * model.tail_margin(setup.burstiness))
    rates = _least_of_equals(setup, np.minimum(setup.supported / setup.d, own + upper - margin))
    if not setup.is_nested:
        return rates
    lower = _split(rates, upper)[:, 0]
    inner = lower < lower.max()
    nested = np.maximum(hard - caution * model.nesting_gap, np.minimum(lower, hard) / 2)
    rates = np.where(inner, np.minimum(rates, nested + upper), rates)
    if model.soft and (inner & served).any():
        return np.minimum(rates, model.nesting_range[1] + upper)
    return rates


def _least_of_equals(setup: Setup, values: Array) -> Array:
    """[M] for users who were promised one rate, and must share one code so as not to nest two."""
    if not (setup.is_nested and setup.design.code.is_real):
        return values
    promised = setup.design.user_rates
    return np.where(np.isclose(promised[:, None], promised), values, np.inf).min(axis=1)


def per_dimension(design: Design, code_rate: float) -> float:
    return design.airtime.gross(checks.positive(code_rate, "code rate") / design.d)


def ratio_for(rate: float) -> Array:
    """The 1 + SINR near which a code of this rate starts to work.

    A code whose rate is given is made for that, so that it is the same at every SNR.
    """
    return np.array(4 ** min(rate + _CODE_GAP, 20))


def _fits(setup: Setup, modulations: list[Modulation]) -> bool:
    streams = stream_codes(setup, modulations)
    links = (
        MessageLink(tuple(streams[m].layers for m in np.flatnonzero(sent)), setup.d)
        for sent in setup.design.messages_sent()
    )
    return all(link.bits <= budget for link, budget in zip(links, setup.budgets, strict=True))


def _shaper(
    setup: Setup, rates: Array, seed: int
) -> Callable[[list[Modulation]], list[Modulation]]:
    """What gives each user's modulation its upper layer, of these rates, if there is one."""
    if (m := setup.model.modulus) == 1:
        return list
    counts = [dimension(m, setup.length, rate) for rate in rates]
    made, last = {}, LightCode.uncoded(setup.model.lattice)
    for k in sorted(set(counts), reverse=True):
        made[k] = last.subcode(k, seed)
        last = made[k] if setup.is_nested else last
    return lambda lower: [
        Shaped(**vars(x), light=made[k]) for x, k in zip(lower, counts, strict=True)
    ]


def _family(counts: Array, setup: Setup, seed: int) -> list[Modulation]:
    """If they are nested, each code lies within all the larger ones, and uses its whole dimension.

    With hard decisions on paper, no symbols are shared, since stored results are of those codes.
    """
    facts = setup.p, setup.length, linear(setup.design.snr_db), setup.d, seed
    nested, sharing = setup.is_nested, setup.model.soft or setup.design.code.is_real
    made: dict[int, Modulation] = {}
    last = modulation_of(max(int(counts.max()), 1), *facts)
    for k in sorted(set(counts.tolist()), reverse=True):
        if 0 < k < counts.max():
            code = subcode(last.code, k, seed, sharing) if nested else modulation_of(k, *facts).code
            last = replace(last, code=code)
        made[k] = replace(last, k=last.code.k if nested and k else k)
    return [made[k] for k in counts.tolist()]


def modulation_at(rate: float, p: int, length: int, snr: float, d: int, seed: int) -> Modulation:
    """A code of at most `rate` bits per real dimension."""
    if not rate <= math.log2(p):
        raise InputError(f"a code over Z_{p} cannot carry {rate:.3f} bits per real dimension")
    if (k := dimension(p, length, max(rate, 0))) < 1:
        raise InputError(
            f"that leaves {max(rate, 0):.3g} bits per real dimension, too few for a code; "
            "it needs a design with a higher rate, or a smaller backoff"
        )
    return modulation_of(k, p, length, snr, d, seed)


def modulation_of(k: int, p: int, length: int, snr: float, d: int, seed: int) -> Modulation:
    return Modulation(_code(p, length, k * math.log2(p) / length, seed=seed), k, snr, d)
