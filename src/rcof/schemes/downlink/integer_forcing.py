"""`cifbf` and `ifbf`: beamform so that the channel becomes an integer matrix."""

import numpy as np

from rcof.core.arrays import bits
from rcof.equations.noise import cof_rate, gaussian_law, qcof_rate
from rcof.lattice.minima import Minima, successive_minima
from rcof.network.downlink.signals import SignalDesign
from rcof.network.status import Status
from rcof.schemes.batch import Batch, once_per_channel
from rcof.schemes.downlink.inversion import invert, rated_inversion
from rcof.schemes.drafts import with_status
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import channel_inverse
from rcof.schemes.tuning import untuned


@untuned
def cifbf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """bits(SNR / V), or with a p, QCoF on Gaussian noise of variance V."""
    minima = paper_equations(batch, scheme.p)
    A = minima.vectors.mT
    design, quality = invert(batch, scheme, A)
    if scheme.p is None:
        decodable = bits(quality, batch.d)
    else:
        law = gaussian_law(1 / np.maximum(quality, 1e-6), 1.0)
        decodable = qcof_rate(law, scheme.p, batch.d) * (quality > 1e-6)
        if scheme.power == "antenna":  # the cap of `equation_rates`; `column` stays as printed
            decodable = np.minimum(decodable, cof_rate(design.effective_rows(), A, batch.snr))
    design = rated_inversion(batch, design, decodable)
    return with_status(design, Status.SEARCH_CUT_SHORT, minima.cut_short)


@once_per_channel
def paper_equations(batch: Batch, p: int | None) -> Minima:
    """The columns of A: the successive minima of the lattice of H^-1."""
    basis, _, reached = channel_inverse(batch)
    left_out = ~reached & reached.any(axis=1, keepdims=True)
    if batch.network.objective != "min":  # a user who is left out gets a dimension to itself
        basis = np.hstack([basis, left_out[:, None, :] * np.eye(batch.streams)])
    return successive_minima(basis, batch.streams, p)
