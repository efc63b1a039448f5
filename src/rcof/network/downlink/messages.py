"""A downlink whose fronthaul carries messages, which the units encode themselves."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcof.core.arrays import Array
from rcof.field.matrices import inverse_pattern
from rcof.network.allocation import Routes, allocate_rates, common_ceiling
from rcof.network.downlink.design import Downlink


@dataclass(frozen=True, eq=False, kw_only=True)
class MessageDesign(Downlink):
    compressed = False

    def messages_sent(self) -> Array:
        return np.asarray(self.network.by_unit(self.beamformer).any(axis=-2))

    def loads(self) -> Array:
        """A stream has the highest rate among the users whose messages it combines."""
        rates = self.user_rates
        if (rates != rates[..., :1]).any():
            rates = (inverse_pattern(self.coefficients, self.p) * rates[..., None, :]).max(axis=-1)
        return (self.messages_sent() * rates[..., None, :]).sum(axis=-1)

    def with_rates(self, decodable: Array | None = None) -> Self:
        decodable = self.decodable_rates() if decodable is None else decodable
        sends, links = self.messages_sent(), self.network.links
        if self.objective == "min":
            return self._at_rates(np.minimum(decodable, common_ceiling(sends, links)[..., None]))
        routes = Routes(inverse_pattern(self.coefficients, self.p), sends, links)
        return self._at_rates(allocate_rates(decodable, routes, self.objective))

    def _at_rates(self, rates: Array) -> Self:
        design = super()._at_rates(rates)
        return replace(design, fronthaul_load=design.loads())

    def _noise_is_as_stated(self) -> Array:
        return self.quantization_noise == 0
