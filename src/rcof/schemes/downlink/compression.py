"""What the schemes that send quantised signals over the fronthaul have in common."""

import math
from dataclasses import replace

from rcof.core.arrays import Array
from rcof.network.downlink.signals import SignalDesign
from rcof.network.quantizers import POWER_SHARE
from rcof.schemes.batch import Batch
from rcof.schemes.drafts import draft
from rcof.schemes.scheme import Scheme
from rcof.schemes.serving import served_users


def power_share(batch: Batch) -> float:
    return 1.0 if batch.quantizer == "ideal" else POWER_SHARE


def compressed_draft(
    batch: Batch, scheme: Scheme, W: Array, A: Array, noise: Array
) -> SignalDesign:
    """With independent quantisation noises, of variances [batch, L]; both as if at full power."""
    share = power_share(batch)
    design = draft(SignalDesign, batch, scheme, served_users(batch), W * math.sqrt(share), A)
    design = replace(design, quantization_noise=noise * share)
    return replace(design, fronthaul_load=design.loads())
