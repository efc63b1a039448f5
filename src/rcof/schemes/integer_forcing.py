"""`cifbf` and `ifbf`: beamform so that the channel becomes an integer matrix."""

from dataclasses import replace

import numpy as np

from rcof.core.arrays import bits
from rcof.equations.noise import cof_rate, gaussian_law, qcof_rate
from rcof.lattice.minima import Minima, successive_minima
from rcof.network.design import Design, Status, choose, effective_rows
from rcof.schemes.batch import Batch, once_per_channel
from rcof.schemes.compression import channel_inverse
from rcof.schemes.inversion import invert
from rcof.schemes.precoder import tuned_precoder
from rcof.schemes.scheme import Scheme
from rcof.schemes.zero_forcing import czf


def cifbf(batch: Batch, scheme: Scheme, fronthaul: float) -> Design:
    """bits(SNR / V), or with a p, QCoF on Gaussian noise of variance V."""
    minima = _minima(batch, scheme.p)
    A = minima.vectors.mT
    design, quality = invert(batch, scheme, fronthaul, A)
    if scheme.p is None:
        rate = bits(quality, batch.d)
    else:
        law = gaussian_law(1 / np.maximum(quality, 1e-6), 1.0)
        rate = qcof_rate(law, scheme.p, batch.d) * (quality > 1e-6)
        if scheme.power == "antenna":  # the cap of `equation_rates`; `column` stays as printed
            decodable = cof_rate(effective_rows(design), A, batch.snr)
            rate = np.minimum(rate, decodable.min(axis=1))
    status = np.where(minima.cut_short, Status.SEARCH_CUT_SHORT, design._status)
    design = replace(design, rate=rate, _status=status)
    if scheme.tuned:
        for rival in (czf(batch, scheme, fronthaul), tuned_precoder(batch, scheme, fronthaul, A)):
            design = choose(rival.rate > design.rate, design, rival)
    return design


@once_per_channel
def _minima(batch: Batch, p: int | None) -> Minima:
    """The columns of A: the successive minima of the lattice of H^-1."""
    return successive_minima(channel_inverse(batch).matrix, batch.streams, p)
