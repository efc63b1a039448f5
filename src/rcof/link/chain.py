"""The chains that join the roles: processor, fronthaul, units, Gaussian channel and users."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power
from rcof.field.matrices import mod
from rcof.link.air import DITHER, FRONTHAUL_DITHER, MESSAGES, Air, frame_generators
from rcof.link.collection import OfMessages, OfSignals
from rcof.link.distribution import ByMessages, BySignals
from rcof.link.modulation import Modulation, Receiver, modulate_all


@dataclass(frozen=True)
class CentralProcessor:
    modulations: list[Modulation]  # each user's
    inverse: Array  # [M, M] of A, modulo the words' period

    def unmix(self, words: Array) -> Array:
        """Undo A on codewords [F, M, n], so that each user has a word of its own code.

        The downlink does so before it sends, and the uplink after it has decoded.
        """
        return mod(self.inverse @ words, self.modulations[0].period)


class Transmission(NamedTuple):
    messages: list[Array]  # [F, k] each served user's, as it arrived
    noise: Array  # [F, M, n] what each decoder met, mod p. Only a simulation can know that.
    fronthaul: Array  # [F, units] bits per symbol that each link carried, over its weight
    power: Array  # [F, senders] as a share of the limit


@dataclass(frozen=True)
class Chain(ABC):
    """Its units are those of the design that are active."""

    processor: CentralProcessor
    link_weights: Array  # [units]
    air: Air  # between their antennas and the served users

    @property
    def modulations(self) -> list[Modulation]:
        """Each served user's."""
        return self.processor.modulations

    @property
    def widest(self) -> Modulation:
        """The modulation with the most message symbols."""
        return max(self.modulations, key=lambda modulation: modulation.size)

    def whole(self, frames: range) -> range:
        """These and their neighbours, as far as it takes to `carry` them."""
        group = max(modulation.frames for modulation in self.modulations)
        return range(frames.start // group * group, -(-frames.stop // group) * group)

    @abstractmethod
    def carry(self, messages: Array, frames: range, seed: int) -> Transmission:
        """Send the users' messages [F, M, size] as the given frames. Each takes its `own`."""

    def _dithers(self, seed: int, frames: range, quantized: int) -> tuple[Array, Array]:
        """That of the streams, and that of so many quantisers."""
        streams = draw_dither(self.widest, seed, DITHER, frames, len(self.modulations))
        return streams, draw_dither(self.widest, seed, FRONTHAUL_DITHER, frames, quantized)

    def _measured(
        self, messages: list[Array], noise: Array, bits: Array, sent: Array
    ) -> Transmission:
        """`sent` is [F, senders, antennas, n]."""
        own, used = self.widest, power(sent).mean(axis=-1).sum(axis=-1) / self.widest.snr
        return Transmission(
            messages, mod(noise, own.code.p), bits / own.length / self.link_weights, used
        )


@dataclass(frozen=True)
class DownlinkChain(Chain):
    distribution: ByMessages | BySignals
    users: list[Receiver]

    def carry(self, messages: Array, frames: range, seed: int) -> Transmission:
        dither, offsets = self._dithers(seed, frames, self.distribution.dithered_rows)
        words = encode_all(self.modulations, messages)
        sent, bits = self.distribution.distribute(self.processor.unmix(words), dither, offsets)
        heard = self.air.carry(sent.reshape(len(frames), -1, sent.shape[-1]), seed, frames)
        receptions = [user.receive(heard[:, k], dither) for k, user in enumerate(self.users)]
        symbols = np.stack([own.symbols for own in receptions], axis=1)
        return self._measured([own.messages for own in receptions], symbols - words, bits, sent)


@dataclass(frozen=True)
class UplinkChain(Chain):
    gains: Array  # [M] the users'
    coefficients: Array  # [M, M] A
    collection: OfMessages | OfSignals

    def carry(self, messages: Array, frames: range, seed: int) -> Transmission:
        dither, offsets = self._dithers(seed, frames, self.collection.dithered_rows)
        words = encode_all(self.modulations, messages)
        sent = self.gains[:, None] * modulate_all(self.modulations, words, dither)
        heard = self.air.carry(sent, seed, frames)
        by_unit = heard.reshape(len(frames), len(self.link_weights), -1, heard.shape[-1])
        symbols, equations, bits = self.collection.collect(by_unit, dither, offsets)
        found = self.processor.unmix(equations)
        arrived = [own.message_of(found[:, k]) for k, own in enumerate(self.modulations)]
        return self._measured(arrived, symbols - self.coefficients @ words, bits, sent[:, :, None])


def encode_all(modulations: list[Modulation], messages: Array) -> Array:
    """The users' messages [F, M, k] -> their words [F, M, n]."""
    words = [each.encode(each.own(messages[:, user])) for user, each in enumerate(modulations)]
    return np.stack(words, axis=1)


def draw_messages(modulation: Modulation, seed: int, frames: range, count: int) -> Array:
    """[F, count, k]."""
    generators = frame_generators(seed, MESSAGES, frames)
    return np.stack([modulation.draw_messages(rng, count) for rng in generators])


def draw_dither(modulation: Modulation, seed: int, stream: int, frames: range, count: int) -> Array:
    """[F, count, n]."""
    generators = frame_generators(seed, stream, frames)
    return np.stack([modulation.draw_dither(rng, count) for rng in generators])
