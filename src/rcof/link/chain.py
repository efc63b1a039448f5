"""The chain that joins the roles: processor, fronthaul, units, Gaussian channel, users."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array, power
from rcof.link.air import DITHER, FRONTHAUL_DITHER, MESSAGES, Air, frame_generators
from rcof.link.distribution import ByMessages, BySignals
from rcof.link.modulation import Modulation
from rcof.link.processor import CentralProcessor
from rcof.link.receiver import Receiver, Reception


class Transmission(NamedTuple):
    receptions: list[Reception]  # one per served user
    fronthaul: Array  # [F, units] bits per symbol that each link carried, over its weight
    power: Array  # [F, units] as a share of the limit


@dataclass(frozen=True)
class Chain:
    """Its units are those of the design that are active."""

    processor: CentralProcessor
    distribution: ByMessages | BySignals
    link_weights: Array  # [units]
    air: Air  # from their antennas to the served users
    users: list[Receiver]

    @property
    def widest(self) -> Modulation:
        """The modulation with the most message symbols."""
        return max(self.processor.modulations, key=lambda modulation: modulation.k)

    def carry(self, messages: Array, frames: range, seed: int) -> Transmission:
        """Send the users' messages [F, M, k] as the given frames. Each user's are its first k."""
        modulation = self.widest
        dither = draw_dither(modulation, seed, DITHER, frames, len(self.users))
        offsets = draw_dither(
            modulation, seed, FRONTHAUL_DITHER, frames, self.distribution.dithered_rows
        )
        sent, bits = self.distribution.distribute(self.processor.precode(messages), dither, offsets)
        heard = self.air.carry(sent.reshape(len(frames), -1, sent.shape[-1]), seed, frames)
        receptions = [user.receive(heard[:, k], dither) for k, user in enumerate(self.users)]
        used = power(sent).mean(axis=-1).sum(axis=-1) / modulation.snr
        return Transmission(receptions, bits / modulation.code.length / self.link_weights, used)


def draw_messages(modulation: Modulation, seed: int, frames: range, count: int) -> Array:
    """[F, count, k]."""
    generators = frame_generators(seed, MESSAGES, frames)
    return np.stack([modulation.draw_messages(rng, count) for rng in generators])


def draw_dither(modulation: Modulation, seed: int, stream: int, frames: range, count: int) -> Array:
    """[F, count, n]."""
    generators = frame_generators(seed, stream, frames)
    return np.stack([modulation.draw_dither(rng, count) for rng in generators])
