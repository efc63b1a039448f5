"""From what the uplink's antennas hear to the decoded equations, by way of the fronthaul."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.link.fronthaul import MessageLink, SignalLink, count_dithered, split_dither
from rcof.link.modulation import Receiver


class Collected(NamedTuple):
    symbols: Array  # [F, M, n] what each equation's decoder was given
    words: Array  # [F, M, n] the equations, as the processor has them
    bits: Array  # [F, units] that each link carried


@dataclass(frozen=True)
class OfMessages:
    """The units decode."""

    links: list[MessageLink]
    equations: list[Array]  # those of each unit
    filters: Array  # [M, units, N]
    receivers: list[Receiver]  # one for each equation
    dithered_rows = 0

    def collect(self, heard: Array, dither: Array, offsets: Array) -> Collected:
        """`heard` is [F, units, N, n]."""
        (symbols, words), bits = _blank_words(dither, self.receivers), []
        for unit, (link, own) in enumerate(zip(self.links, self.equations, strict=True)):
            receptions = [
                self.receivers[m].receive(self.filters[m, unit] @ heard[:, unit], dither)
                for m in own
            ]
            arrived, counted = link.carry([reception.messages for reception in receptions])
            for m, reception, messages in zip(own, receptions, arrived, strict=True):
                symbols[:, m] = reception.symbols
                words[:, m] = self.receivers[m].modulation.encode(messages)
            bits.append(counted)
        return Collected(symbols, words, np.transpose(bits))


@dataclass(frozen=True)
class OfSignals:
    """The units combine and quantise, and the processor decodes."""

    links: list[SignalLink]
    combiners: Array  # [units, N, N]
    filters: Array  # [M, units N]
    order: Array  # [M] in which the equations are decoded
    cancelled: Array  # [M, M] how much of each earlier stream comes through a filter
    receivers: list[Receiver]

    @property
    def dithered_rows(self) -> int:
        return count_dithered(self.links)

    def collect(self, heard: Array, dither: Array, offsets: Array) -> Collected:
        """What is cancelled is made from the word that was decoded, right or wrong."""
        forwarded, bits = self.combiners @ heard, np.empty(heard.shape[:2])
        for unit, own_offsets in enumerate(split_dither(self.links, offsets)):
            forwarded[:, unit], bits[:, unit] = self.links[unit].carry(
                forwarded[:, unit], own_offsets
            )
        filtered = self.filters @ forwarded.reshape(len(heard), -1, heard.shape[-1])
        (symbols, words), streams = _blank_words(dither, self.receivers), np.zeros_like(dither)
        for m in self.order:
            receiver = self.receivers[m]
            reception = receiver.receive(filtered[:, m] - self.cancelled[m] @ streams, dither)
            symbols[:, m] = reception.symbols
            words[:, m] = receiver.modulation.encode(reception.messages)
            if self.cancelled[:, m].any():
                streams[:, m] = receiver.modulation.modulate(words[:, m], dither[:, m])
        return Collected(symbols, words, bits)


def _blank_words(dither: Array, receivers: list[Receiver]) -> Array:
    """Two arrays [F, M, n]."""
    return np.zeros((2, *dither.shape[:2], receivers[0].modulation.code.length), dither.dtype)
