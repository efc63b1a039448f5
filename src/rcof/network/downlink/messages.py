"""A downlink whose fronthaul carries messages, which the units encode themselves."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array
from rcof.network.downlink.design import Downlink
from rcof.network.fronthaul import WithMessages


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageDesign(WithMessages, Downlink):
    def messages_sent(self) -> Array:
        return np.asarray(self.network.by_unit(self.beamformer).any(axis=-2))

    def _noise_is_as_stated(self) -> Array:
        return self.quantization_noise == 0
