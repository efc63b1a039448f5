"""What follows from a fronthaul that carries messages, or signals, in either direction."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rcof.core.arrays import Array
from rcof.network.allocation import Routes, allocate_rates, common_ceiling
from rcof.network.design import Design
from rcof.network.quantizers import bits_spent


@dataclass(frozen=True, eq=False, kw_only=True)
class WithMessages(Design):
    compressed = False

    def loads(self) -> Array:
        """A stream has the highest rate among the users whose messages it combines."""
        rates = self.user_rates
        if (rates != rates[..., :1]).any():
            rates = (self.combines() * rates[..., None, :]).max(axis=-1)
        return (self.messages_sent() * rates[..., None, :]).sum(axis=-1)

    def within_links(self, rates: Array) -> Array:
        sends, links = self.messages_sent(), self.data_links()
        if self.payment:
            rates = rates * self.carries_beams()[..., None]
        if self.objective == "min":
            return np.minimum(rates, common_ceiling(sends, links)[..., None])
        return allocate_rates(rates, Routes(self.combines(), sends, links), self.objective)

    def _at_rates(self, rates: Array) -> Self:
        design = super()._at_rates(rates)
        return replace(design, fronthaul_load=design.loads())


@dataclass(frozen=True, eq=False, kw_only=True)
class WithSignals(Design):
    compressed = True

    @abstractmethod
    def quantization_errors(self) -> Array:
        """[..., M, L] how each decoder hears the quantisers' errors, taken as white."""

    @abstractmethod
    def quantized_directions(self) -> Array:
        """[..., U] how many signals each link carries."""

    def messages_sent(self) -> Array:
        return np.zeros((*self.fronthaul_load.shape, self.users.shape[-1]), bool)

    def link_samples(self) -> Array:
        """[..., U] the real samples of a symbol, among which block floating point shares a link."""
        return self.network.per_unit(~self.knowledge.dead_antennas()).clip(1) * self.d

    def spent_fronthaul(self) -> Array:
        if self.quantizer in (None, "ideal"):
            return self.fronthaul_load
        samples = self.link_samples()
        spent = samples * bits_spent(str(self.quantizer), self.data_links() / samples)
        return np.where(self.fronthaul_load > 0, spent, 0.0)

    def within_links(self, rates: Array) -> Array:
        return rates
