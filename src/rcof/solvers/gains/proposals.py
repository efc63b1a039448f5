"""Where a search for gains starts from."""

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.subroutines import inner
from rcof.solvers.gains.descent import Rules, may_send


def random_gains(chances: Array, d: int) -> Array:
    """From uniform numbers [2, ...]: of any phase, and mostly near full power."""
    size, angle = 1 - 0.7 * chances[0] ** 2, 2 * np.pi * chances[1]
    return size * (np.exp(1j * angle) if d == 2 else np.where(angle < np.pi, -1.0, 1.0))


@inner
def choose_antennas(
    strength: Array, rules: Rules, chances: Array, first: int, streams: int, stream: Array
) -> None:
    """Each of `streams` streams in turn takes a free antenna that its user hears well.

    `strength` is |H|^2 [K, L]. Where there are fewer streams than places, their users start at
    `first`.
    """
    (K, L), taken = strength.shape, 0
    for l in range(L):
        stream[l] = -1
    for turn in range(rules.active * (streams if len(rules.slots) < L else 1)):
        user, m = (first + (turn % streams if streams < min(K, L) else turn)) % K, turn % streams
        pick, top = -1, -1.0
        for l in range(L if taken < rules.active else 0):
            merit = strength[user, l] * chances[l] ** 3
            if stream[l] < 0 and merit > top and may_send(stream, rules.slots, l, m):
                pick, top = l, merit
        if pick >= 0:
            stream[pick], taken = m, taken + 1
