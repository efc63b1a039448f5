"""`mmse`, `sic` and `if`: the units quantise what they hear, and the processor decodes."""

from dataclasses import replace
from functools import partial

import numpy as np

from rcof.core.arrays import Array, as_integers, power
from rcof.lattice.minima import Minima, successive_minima
from rcof.network.choice import best_of
from rcof.network.status import Status
from rcof.network.uplink.signals import SignalUplink
from rcof.schemes.batch import Batch, noise_shares, once_per_point
from rcof.schemes.drafts import uplink_draft, with_status
from rcof.schemes.reduction import signal_links
from rcof.schemes.scheme import (
    SIGNAL_OPTIONS,
    TUNED,
    UPLINK,
    Carries,
    Member,
    Method,
    Receiver,
    Scheme,
    Variant,
)
from rcof.schemes.signal_search import Freedom, Likely, capped, reduced_network, search
from rcof.schemes.tuning import Solver, aimed, tuned
from rcof.solvers.beams.state import SearchResult
from rcof.solvers.decoding_order import decoding_order


def mmse(batch: Batch, scheme: Scheme) -> SignalUplink:
    """R_k = bits(1 / E_kk), where E = (I + B^H Z^-1 B)^-1 if the processor gets B s in noise Z.

    Users send at full power, and each antenna is quantised alone. Sanderovich et al. (2008).
    """
    design = replace(_quantized(batch), scheme=scheme.text, quantizer=scheme.quantizer)
    return replace(
        design, p=scheme.p, noise_law=scheme.noise, code_kind=scheme.code_kind
    ).with_rates()


@once_per_point
def _quantized(batch: Batch) -> SignalUplink:
    return forwarding(batch, Scheme("", MMSE), np.eye(batch.network.unit_size))


def forwarding(batch: Batch, scheme: Scheme, rows: Array) -> SignalUplink:
    """At full power. Each of the combiners' `rows` that is not 0 is quantised alone."""
    design = uplink_draft(SignalUplink, batch, scheme)
    design = replace(design, combiner=design.combiner + rows * _live_columns(batch))
    shares = noise_shares(batch, design.quantized_directions().clip(1))
    noise, signal = (share[..., None] for share in shares)
    design = replace(design, combiner=design.combiner * (on := signal > 1e-100)[..., None])
    heard = power(np.concatenate(design.forwarded(), axis=3)).sum(axis=3)
    variances = heard * noise / np.where(on, signal, np.inf)
    design = replace(design, quantization_noise=variances.reshape(len(heard), -1))
    return replace(design, fronthaul_load=design.loads())


def _live_columns(batch: Batch) -> Array:
    """[U, 1, N] of the combiners."""
    return batch.network.by_unit(batch.network.live[:, None]).mT


def sic(batch: Batch, scheme: Scheme) -> SignalUplink:
    """R_k = bits(1 / E_kk), for the E of `mmse` given the earlier users. Zhou and Yu (2016)."""
    return in_turn(mmse(batch, scheme))


def integer_forcing(batch: Batch, scheme: Scheme) -> SignalUplink:
    """An equation has R = bits(1 / (a E a^H)), and the rows of A are the successive minima of E.

    Zhan, Nazer, Erez and Gastpar (2014). Never below `mmse`.
    """
    linear, minima = mmse(batch, scheme), full_power_minima(batch, scheme.p)
    forced = replace(linear, coefficients=as_integers(minima.vectors)).with_rates()
    return with_status(best_of(linear, forced), Status.SEARCH_CUT_SHORT, minima.cut_short)


def in_turn(linear: SignalUplink) -> SignalUplink:
    """The same signals, decoded successively in the best order. No user's rate is lower."""
    order = decoding_order(linear.error_root(), linear.objective == "fair")
    design = replace(linear, successive=True, user_order=order)
    return design.with_rates(np.maximum(linear.user_rates, design.decodable_rates()))


@once_per_point
def full_power_minima(batch: Batch, p: int | None) -> Minima:
    root = _quantized(batch).error_root()
    return successive_minima(root.mT, batch.streams, p)


@tuned
def tuned_mmse(batch: Batch, scheme: Scheme) -> SignalUplink:
    """R_k = bits(1 / E_kk), over gains, F and Q with bits(det(F Y F^H + Q) / det Q) <= C_u.

    Y is what unit u hears; with `wyner-ziv`, given the earlier units. Zhou and Yu (2016). Never
    below `mmse`.
    """
    rival = _simpler(batch, scheme, mmse, tuned_mmse)
    return best_of(rival, *_searched(batch, scheme, Freedom(scheme.multivariate, uplink=True)))


@tuned
def tuned_sic(batch: Batch, scheme: Scheme) -> SignalUplink:
    """R_k = bits(1 / E_kk) given the earlier users, over their order and as in `tuned_mmse`.

    Zhou and Yu (2016). Never below `sic`, nor `mmse` with the same options.
    """
    rivals = _simpler(batch, scheme, sic, tuned_sic), in_turn(tuned_mmse(batch, scheme))
    freedom = Freedom(scheme.multivariate, successive=True, uplink=True)
    return best_of(*rivals, *_searched(batch, scheme, freedom))


@tuned
def tuned_if(batch: Batch, scheme: Scheme) -> SignalUplink:
    """An equation has R = bits(1 / (a E a^H)), over A and as in `tuned_mmse`.

    Zhan et al. (2014), with those freedoms. Never below `if`, nor `mmse` with the same options.
    """
    rivals = _simpler(batch, scheme, integer_forcing, tuned_if), tuned_mmse(batch, scheme)
    freedom = Freedom(scheme.multivariate, scheme.p, uplink=True)
    return best_of(*rivals, *_searched(batch, scheme, freedom, _full_power_equations))


def _simpler(
    batch: Batch, scheme: Scheme, plain: Solver[SignalUplink], searched: Solver[SignalUplink]
) -> SignalUplink:
    """The untuned design; or, for `wyner-ziv`, the tuned one, whose loads that coding lowers."""
    if not scheme.multivariate:
        return plain(batch, scheme)
    return _binned(searched(batch, scheme.only_tuned()))


def _binned(design: SignalUplink) -> SignalUplink:
    design = replace(design, wyner_ziv=True)
    return replace(design, fronthaul_load=design.loads())


def _plain_if(batch: Batch, scheme: Scheme) -> SignalUplink:
    """With the users' own phases, which the search does not see."""
    design = integer_forcing(batch, scheme)
    return _binned(design) if scheme.multivariate else design


def _full_power_equations(batch: Batch, p: int | None) -> Array:
    return full_power_minima(batch, p).vectors.mT


def _searched(
    batch: Batch, scheme: Scheme, freedom: Freedom, likely: Likely | None = None
) -> list[SignalUplink]:
    links = signal_links(batch)
    if not len(links) or (freedom.shaped and np.isinf(links).all()):
        return []
    found, rated = search(batch, freedom, likely), partial(_design, batch, scheme, freedom)
    design = aimed(rated(found), lambda caps: rated(capped(batch, freedom, found, caps)))
    return [with_status(design, Status.SEARCH_CUT_SHORT, found.cut_short)]


def _design(batch: Batch, scheme: Scheme, freedom: Freedom, found: SearchResult) -> SignalUplink:
    """The solver takes the units and the users in the orders of the dual downlink, last first."""
    links, reduced = signal_links(batch), reduced_network(batch)
    best, design = found.incumbents, uplink_draft(SignalUplink, batch, scheme)
    combiner, noise = design.combiner.copy(), np.zeros(design.combiner.shape[:3])
    if np.isinf(links).all():
        combiner[:, reduced.units] = np.eye(batch.network.unit_size)
    else:
        rows = reduced.restore(best.beams.own).mT
        strength = power(rows).sum(axis=3)
        used = np.divide(1, strength, out=noise[:, :, : rows.shape[2]], where=strength > 1e-200)
        combiner[:, :, : rows.shape[2]] = rows * np.sqrt(used)[..., None]
    design = replace(
        design,
        user_gains=1 / best.target_gain,
        combiner=combiner * _live_columns(batch),
        quantization_noise=noise.reshape(len(noise), -1),
        coefficients=as_integers(best.equations.mT),
    )
    if freedom.shaped:
        design = replace(design, wyner_ziv=True, encoding_order=reduced.order(best.order[:, ::-1]))
    if freedom.successive:
        design = replace(design, successive=True, user_order=best.user_order[:, ::-1])
    return replace(design, fronthaul_load=design.loads()).with_rates()


MMSE = Method(
    name="mmse",
    direction=UPLINK,
    solve=mmse,
    revision=1,
    summary="a linear receiver at the processor",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(0, 1),
    options=SIGNAL_OPTIONS,
    sets=(Member("best", 0), Member("buildable", 2, "quantizer=bfp:p=251")),
)
SIC = replace(
    MMSE,
    name="sic",
    solve=sic,
    revision=1,
    summary="successive decoding at the processor",
    receiver=Receiver.SUCCESSIVE,
    sets=(),
)
IF = replace(
    MMSE,
    name="if",
    solve=integer_forcing,
    revision=1,
    summary="an integer-forcing receiver at the processor",
    receiver=Receiver.EQUATION,
    intricacy=(0, 2),
    sets=(),
)
_WYNER_ZIV = Variant(
    "wyner-ziv",
    ("tuned", "multivariate"),
    "tuned, and each link omits what earlier links have told; it has no coded link",
    "optimised, with Wyner-Ziv coding on the links",
)
_SIC_SETS = Member("best", 5), Member("buildable", 1, "quantizer=trellis:p=251")
_BINNED = {"carries": Carries.BINNED_SIGNALS, "has_link": False}
METHODS = (
    MMSE,
    MMSE.searched(TUNED, solve=tuned_mmse, revision=2, sets=(Member("best", 3),)),
    MMSE.searched(_WYNER_ZIV, solve=tuned_mmse, revision=2, **_BINNED),
    SIC,
    SIC.searched(TUNED, solve=tuned_sic, revision=2, sets=_SIC_SETS),
    SIC.searched(_WYNER_ZIV, solve=tuned_sic, revision=2, sets=(Member("best", 6),), **_BINNED),
    IF,
    IF.searched(TUNED, solve=tuned_if, revision=2, floors=(_plain_if,), sets=(Member("best", 4),)),
    IF.searched(_WYNER_ZIV, solve=tuned_if, revision=2, floors=(_plain_if,), **_BINNED),
)
