"""`mmse`, `sic` and `if`: users send at full power, and each antenna is quantised alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from rcof.core.arrays import as_integers, power
from rcof.lattice.minima import Minima, successive_minima
from rcof.network.choice import best_of
from rcof.network.status import Status
from rcof.network.uplink.signals import SignalUplink
from rcof.schemes.batch import Batch, once_per_point
from rcof.schemes.drafts import uplink_draft, with_status
from rcof.schemes.quantization import noise_shares
from rcof.schemes.scheme import Scheme
from rcof.solvers.decoding_order import decoding_order


def mmse(batch: Batch, scheme: Scheme) -> SignalUplink:
    """Each user is decoded from a linear estimate, with the others as noise."""
    options: dict[str, Any] = {
        "p": scheme.p,
        "noise_law": scheme.noise,
        "quantizer": scheme.quantizer,
    }
    return replace(_quantized(batch), scheme=scheme.text, **options).with_rates()


@once_per_point
def _quantized(batch: Batch) -> SignalUplink:
    network, design = batch.network, uplink_draft(SignalUplink, batch, Scheme("", ""))
    noise, signal = map(network.per_antenna, noise_shares(batch))
    on = signal > 1e-100
    heard = batch.snr * power(design.mixing()).sum(axis=3) + power(design.unit_noise()).sum(axis=3)
    design = replace(
        design,
        combiner=design.combiner + network.by_unit(on[:, None]) * np.eye(network.unit_size),
        quantization_noise=heard.reshape(len(heard), -1) * noise / np.where(on, signal, np.inf),
    )
    return replace(design, fronthaul_load=design.loads())


def sic(batch: Batch, scheme: Scheme) -> SignalUplink:
    return in_turn(mmse(batch, scheme))


def integer_forcing(batch: Batch, scheme: Scheme) -> SignalUplink:
    """The rows of A are the successive minima of E. Never below `mmse`."""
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
