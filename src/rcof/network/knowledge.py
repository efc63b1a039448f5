"""What the central processor knows of the channel. Every design is made from one such value."""

from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Two of these are equal only if they are the same object, so one can be a key of a cache."""

    channel: Array  # [..., K, L] H, as far as it is known

    @property
    def size(self) -> int:
        """How many numbers it holds."""
        return self.channel.size

    def __len__(self) -> int:
        return len(self.channel)

    def __getitem__(self, which: int | slice | Array) -> "Knowledge":
        """Some of a batch."""
        return Knowledge(self.channel[which])

    def flat(self) -> "Knowledge":
        """With exactly one batch axis."""
        return Knowledge(self.channel.reshape(-1, *self.channel.shape[-2:]))

    def of_users(self, users: Array) -> "Knowledge":
        """Of these users [..., M] alone."""
        return Knowledge(np.take_along_axis(self.channel, users[..., None], axis=-2))
