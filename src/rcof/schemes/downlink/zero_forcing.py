"""`czf`: compressed linear precoding, in which every user decodes its own stream."""

from rcof.core.arrays import bits
from rcof.network.design import Design
from rcof.network.rates import decodable_rates
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.drafts import identity
from rcof.schemes.downlink.inversion import invert, rated_inversion
from rcof.schemes.scheme import Scheme


def czf(batch: Batch, scheme: Scheme) -> Design:
    """bits(1 + SNR / V), or with a p, QCoF."""
    design, quality = invert(batch, scheme, identity(batch))
    decodable = decodable_rates(design) if scheme.p else bits(1 + quality, batch.d)
    return rated_inversion(batch, design, decodable)
