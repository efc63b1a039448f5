"""`czf`: compressed linear precoding, in which every user decodes its own stream."""

from rcof.core.arrays import bits
from rcof.network.downlink.signals import SignalDesign
from rcof.schemes.batch import Batch
from rcof.schemes.downlink.inversion import invert, rated_inversion
from rcof.schemes.drafts import identity
from rcof.schemes.scheme import Scheme
from rcof.schemes.tuning import untuned


@untuned
def czf(batch: Batch, scheme: Scheme) -> SignalDesign:
    """bits(1 + SNR / V), or with a p, QCoF."""
    design, quality = invert(batch, scheme, identity(batch))
    decodable = design.decodable_rates() if scheme.p else bits(1 + quality, batch.d)
    return rated_inversion(batch, design, decodable)
