"""From the streams' words to what the antennas radiate, by way of the fronthaul."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array
from rcof.link.fronthaul import MessageLink, SignalLink, count_dithered, split_dither
from rcof.link.modulation import Modulation, modulate_all


@dataclass(frozen=True)
class Unit:
    streams: list[int]  # that it sends
    modulations: list[Modulation]  # of those
    beams: Array  # [N, streams]

    def transmit(self, messages: list[Array], dither: Array) -> Array:
        """Its streams' messages [F, k], and all dithers [F, M, n] -> its signal [F, N, n]."""
        signals = [
            modulation.modulate(modulation.encode(message), dither[:, stream])
            for stream, modulation, message in zip(
                self.streams, self.modulations, messages, strict=True
            )
        ]
        return self.beams @ np.stack(signals, axis=1)


class Radiated(NamedTuple):
    signals: Array  # [F, units, N, n], for the units that are active
    bits: Array  # [F, units] that each link carried


@dataclass(frozen=True)
class ByMessages:
    links: list[MessageLink]
    units: list[Unit]
    dithered_rows = 0

    def distribute(self, words: Array, dither: Array, offsets: Array) -> Radiated:
        """A stream's word lies in the largest code that it combines, so its message will do."""
        signals, bits = [], []
        for link, unit in zip(self.links, self.units, strict=True):
            sent = [
                own.message_of(words[:, m])
                for m, own in zip(unit.streams, unit.modulations, strict=True)
            ]
            arrived, counted = link.carry(sent)
            signals.append(unit.transmit(arrived, dither))
            bits.append(counted)
        return Radiated(np.stack(signals, axis=1), np.transpose(bits))


@dataclass(frozen=True)
class BySignals:
    """The processor beamforms, and quantises unit by unit. See `downlink.shaping`."""

    modulations: list[Modulation]  # of the streams
    links: list[SignalLink]
    order: Array  # [units]
    beams: Array  # [units, N, M]
    feedback: Array  # [units, N, M]
    hears: Array  # [units, M, N]
    user_order: Array  # [M]
    cancelled: Array  # [M, M] what user k, after its scaling, hears of each earlier stream

    @property
    def dithered_rows(self) -> int:
        return count_dithered(self.links)

    def streams(self, words: Array, dither: Array) -> Array:
        """[F, M, n]. What is cancelled goes before the modulo: Tomlinson-Harashima precoding."""
        if not self.cancelled.any():
            return modulate_all(self.modulations, words, dither)
        streams = np.zeros_like(dither)
        for k in self.user_order:
            known = self.cancelled[k] @ streams / self.modulations[k].span
            streams[:, k] = self.modulations[k].modulate(words[:, k], dither[:, k] - known)
        return streams

    def distribute(self, words: Array, dither: Array, offsets: Array) -> Radiated:
        """`offsets` [F, dithered rows, n] is the quantisers' dither."""
        streams = self.streams(words, dither)
        signals, heard = self.beams @ streams[:, None], np.zeros_like(streams)
        bits = np.empty(signals.shape[:2])
        own_offsets = split_dither(self.links, offsets)
        for unit in self.order:
            link, clean = self.links[unit], signals[:, unit].copy()
            wanted = clean - self.feedback[unit] @ heard
            signals[:, unit], bits[:, unit] = link.carry(wanted, own_offsets[unit])
            heard += self.hears[unit] @ (signals[:, unit] - clean)
        return Radiated(signals, bits)
