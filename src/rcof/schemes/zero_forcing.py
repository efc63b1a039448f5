"""`czf`: compressed linear precoding, in which every user decodes its own stream."""

from dataclasses import replace

from rcof.core.arrays import bits
from rcof.network.design import Design, choose
from rcof.network.rates import user_rates
from rcof.schemes.batch import Batch
from rcof.schemes.compression import identity
from rcof.schemes.inversion import invert
from rcof.schemes.precoder import tuned_precoder
from rcof.schemes.scheme import Scheme


def czf(batch: Batch, scheme: Scheme, fronthaul: float) -> Design:
    """bits(1 + SNR / V), or with a p, the worst user's QCoF."""
    design, quality = invert(batch, scheme, fronthaul, identity(batch))
    rate = user_rates(design).min(axis=1) if scheme.p else bits(1 + quality, batch.d)
    design = replace(design, rate=rate)
    if scheme.tuned:
        tuned = tuned_precoder(batch, scheme, fronthaul, None)
        design = choose(tuned.rate > design.rate, design, tuned)
    return design
