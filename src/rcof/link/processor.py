"""The central processor: it undoes, over the finite field, the mixing that the equations do."""

from dataclasses import dataclass

from rcof.core.arrays import Array
from rcof.field.matrices import mod
from rcof.link.modulation import Modulation


@dataclass(frozen=True)
class CentralProcessor:
    modulations: list[Modulation]  # each user's
    inverse: Array  # [M, M] of A mod p

    def unmix(self, words: Array) -> Array:
        """Undo A on codewords [F, M, n], so that each user has a word of its own code.

        The downlink does so before it sends, and the uplink after it has decoded.
        """
        return mod(self.inverse @ words, self.modulations[0].code.p)
