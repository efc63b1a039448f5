"""The central processor: it knows every message, and undoes the users' mixing beforehand."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array
from rcof.field.matrices import mod
from rcof.link.modulation import Modulation


@dataclass(frozen=True)
class CentralProcessor:
    modulations: list[Modulation]  # each user's
    inverse: Array  # [M, M] of A mod p

    def precode(self, messages: Array) -> Array:
        """The users' messages [F, M, k] -> the streams' words [F, M, n].

        A is undone on the codewords, so each user receives a word of its own code.
        """
        words = [
            own.encode(messages[:, user, : own.k]) for user, own in enumerate(self.modulations)
        ]
        return mod(self.inverse @ np.stack(words, axis=1), self.modulations[0].code.p)
