"""`mmse`, `sic` and `if` with `tuned` or `wyner-ziv`: the gains and the quantisers are free."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import Array, as_integers, power
from rcof.network.choice import best_of
from rcof.network.status import Status
from rcof.network.uplink.signals import SignalUplink
from rcof.schemes.batch import Batch
from rcof.schemes.drafts import uplink_draft, with_status
from rcof.schemes.reduction import signal_links
from rcof.schemes.scheme import Scheme
from rcof.schemes.signal_search import Freedom, Likely, reduced_network, search
from rcof.schemes.tuning import Solver, tuned
from rcof.schemes.uplink.receivers import full_power_minima, in_turn, integer_forcing, mmse, sic


@tuned
def tuned_mmse(batch: Batch, scheme: Scheme) -> SignalUplink:
    """Never below `mmse`."""
    rival = _simpler(batch, scheme, mmse, tuned_mmse)
    return best_of(rival, *_searched(batch, scheme, Freedom(scheme.multivariate, uplink=True)))


@tuned
def tuned_sic(batch: Batch, scheme: Scheme) -> SignalUplink:
    """Never below `sic`, nor `mmse` with the same options."""
    rivals = _simpler(batch, scheme, sic, tuned_sic), in_turn(tuned_mmse(batch, scheme))
    freedom = Freedom(scheme.multivariate, successive=True, uplink=True)
    return best_of(*rivals, *_searched(batch, scheme, freedom))


@tuned
def tuned_if(batch: Batch, scheme: Scheme) -> SignalUplink:
    """Never below `if`, nor `mmse` with the same options."""
    rivals = _simpler(batch, scheme, integer_forcing, tuned_if), tuned_mmse(batch, scheme)
    freedom = Freedom(scheme.multivariate, scheme.p, uplink=True)
    return best_of(*rivals, *_searched(batch, scheme, freedom, _full_power_equations))


def _simpler(
    batch: Batch, scheme: Scheme, plain: Solver[SignalUplink], searched: Solver[SignalUplink]
) -> SignalUplink:
    """The untuned design; or, for `wyner-ziv`, the tuned one, whose loads that coding lowers."""
    if not scheme.multivariate:
        return plain(batch, scheme)
    design = replace(searched(batch, scheme.only_tuned()), wyner_ziv=True)
    return replace(design, fronthaul_load=design.loads())


def _full_power_equations(batch: Batch, p: int | None) -> Array:
    return full_power_minima(batch, p).vectors.mT


def _searched(
    batch: Batch, scheme: Scheme, freedom: Freedom, likely: Likely | None = None
) -> list[SignalUplink]:
    """The solver takes the units and the users in the orders of the dual downlink, last first."""
    links = signal_links(batch)
    if not len(links) or (freedom.shaped and np.isinf(links).all()):
        return []
    found, reduced = search(batch, freedom, likely), reduced_network(batch)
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
        combiner=combiner,
        quantization_noise=noise.reshape(len(noise), -1),
        coefficients=as_integers(best.equations.mT),
    )
    if freedom.shaped:
        design = replace(design, wyner_ziv=True, encoding_order=reduced.order(best.order[:, ::-1]))
    if freedom.successive:
        design = replace(design, successive=True, user_order=best.user_order[:, ::-1])
    design = replace(design, fronthaul_load=design.loads()).with_rates()
    return [with_status(design, Status.SEARCH_CUT_SHORT, found.cut_short)]
