"""`oran`: O-RAN's split 7.2x, at the best that the standard allows.

Its beams are ideal, and its samples as good as exact. A link that is too thin for them does not
quantise more coarsely, as our schemes do: the scheduler leaves resource blocks empty.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rcof.codes import nr
from rcof.codes.built import CodeKind, NrCodes
from rcof.core.arrays import Array
from rcof.network.design import Design
from rcof.network.network import Kept
from rcof.network.objective import value
from rcof.network.quantizers import bfp_bits
from rcof.schemes.batch import Batch, once_per_snr
from rcof.schemes.downlink.inversion import CZF
from rcof.schemes.downlink.tuned_compression import tuned_czf
from rcof.schemes.numbering import in_canonical_order
from rcof.schemes.outcome import Outcome, judged_on, outcome_of
from rcof.schemes.padding import on_live_antennas
from rcof.schemes.scheme import DOWNLINK, UPLINK, Carries, Member, Method, Receiver, Scheme
from rcof.schemes.uplink.receivers import MMSE, tuned_mmse

# By the option `format`: O-RAN's own names. Of two that do equally well, the first is taken.
FORMATS = {"antennas": "Category A", "layers": "Category B", "modulation": "modulation compression"}
WIDTHS = 8, 16
_ORDERS = np.array([1.0, 2.0, 3.0, 4.0])  # bits per real dimension, from QPSK to 256-QAM


class _Use(NamedTuple):
    """Of one format, on each channel."""

    rates: Array  # [batch, M] on a resource block that is scheduled
    share: Array  # [batch] of those
    data: Array  # [batch, U'] on each link that is on, per symbol of data
    beams: Array  # [batch, U'] per symbol of the block


def oran(batch: Batch, scheme: Scheme) -> Outcome:
    """R_k = bits(1 + SINR_k) min(1, min_u C_u / F_u), where the format takes F_u at full load.

    The SINR is that of `czf:tuned`, or of `mmse:tuned`, with unlimited links. The formats are
    those of the O-RAN Alliance (2019).
    """
    design = _unlimited(batch, scheme.method.direction, scheme.code_kind)
    return _outcome(batch, scheme, design, outcome_of(design))


def oran_judged_on(batch: Batch, scheme: Scheme, truth: Array) -> Outcome:
    """Its beams, formats and schedule trust the estimate."""
    key = scheme.method.direction, scheme.code_kind

    def judged(live: Batch, kept: Kept) -> Outcome:
        design = in_canonical_order(lambda ordered, _: _unlimited(ordered, *key), live, scheme)
        assert isinstance(design, Design)
        return _outcome(live, scheme, design, judged_on(design, truth[..., kept.antennas]))

    return on_live_antennas(judged, batch)


def _outcome(batch: Batch, scheme: Scheme, design: Design, unlimited: Outcome) -> Outcome:
    network = batch.network
    names = [scheme.format] if scheme.format else formats_of(scheme.method.direction)
    uses = [_scheduled(batch, design, name, scheme.width) for name in names]
    rates, share, data, beams = map(np.array, zip(*uses, strict=True))
    data, beams = data.sum(axis=2), beams.sum(axis=2)
    loads = data * (network.payment.data_share if network.payment else 1) + beams
    best = np.lexsort((loads, -value(rates * share[..., None], network.objective).round(12)), 0)[0]
    rates, share, data, beams = (x[best, np.arange(len(best))] for x in (rates, share, data, beams))
    rates = np.minimum(rates, unlimited.user_rates) * share[:, None]
    weights, is_used = np.array(network.link_weights), data > 0
    return unlimited._replace(
        rate=value(rates, network.objective),
        user_rates=rates,
        active_antennas=is_used * network.switched_on.sum(),
        active_links=is_used * weights.sum(),
        total_fronthaul=data,
        knowledge_fronthaul=beams + network.knowledge_loads().sum(),
        formats=np.array(names)[best, None] == list(FORMATS),
    )


def formats_of(direction: str) -> list[str]:
    """Only a sender knows the points of its constellation."""
    return [name for name in FORMATS if direction == DOWNLINK or name != "modulation"]


@once_per_snr
def _unlimited(batch: Batch, direction: str, code_kind: CodeKind) -> Design:
    solver, method = (tuned_czf, CZF) if direction == DOWNLINK else (tuned_mmse, MMSE)
    scheme = Scheme("", method, tuned=True, code_kind=code_kind)
    exact = replace(batch.at(batch.network.snr_db, math.inf), quantizer="ideal", as_built=False)
    return solver(exact, scheme)


def _scheduled(batch: Batch, design: Design, name: str, width: int) -> _Use:
    """Only the resource blocks that are scheduled need their beams.

    A stream holds no more than its samples, or else this could pass the cut-set bound.
    """
    network, sample = batch.network, batch.d * bfp_bits(width)
    rates = np.minimum(design.user_rates, sample)
    on = np.flatnonzero(network.link_weights)
    sizes = network.sizes[on]
    streams = sizes if name == "antennas" else np.minimum(sizes, batch.streams)
    data = np.tile(streams * sample, (len(rates), 1))
    if name == "modulation":
        rates, streams = np.minimum(rates, batch.d * _ORDERS[-1]), np.full(len(on), batch.streams)
        data[:] = batch.d * _orders(design, rates).sum(axis=1, keepdims=True)
    full, beams, payment = data, np.zeros(len(on)), network.payment
    if payment and not payment.uplink and name != "antennas" and math.isfinite(network.fronthaul):
        beams = streams * payment.beam_bits(sizes) / payment.coherence
        full = np.maximum(data, data * payment.data_share + beams)
    links = network.links if payment and payment.uplink else network.capacities
    share = (links[on] / full).min(axis=1, initial=1.0) * bool(len(on))
    return _Use(rates, share, data * share[:, None], beams * share[:, None])


def _orders(design: Design, rates: Array) -> Array:
    """[batch, M] the bits per real dimension of each user's constellation."""
    if isinstance(code := design.code, NrCodes):
        return nr.steps().bits_per_symbol[code.step_for(rates)] / 2
    return _ORDERS[np.searchsorted(_ORDERS, rates / design.d - 1e-12)]


_DOWN = Method(
    name="oran",
    direction=DOWNLINK,
    solve=oran,
    revision=2,
    summary="O-RAN's split 7.2x, with the best linear beams",
    carries=Carries.SIGNALS,
    receiver=Receiver.ORDINARY,
    intricacy=(1, 0),
    options=("format=", "width="),
    sets=(Member("best", 8, later=True, needs="real"),),
    searches=True,
    has_design=False,
    has_link=False,
    is_deployed=True,
    reserves_name=False,
)
METHODS = _DOWN, replace(_DOWN, direction=UPLINK)
