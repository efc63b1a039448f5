"""Pairing users with streams."""

import numpy as np

from rcof.core.arrays import Array
from rcof.jit.kernels import kernel


def best_sum_assignment(values: Array) -> Array:
    """[batch, K, M] -> distinct users for the streams [batch, M] of the greatest total value."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

    return np.array([linear_sum_assignment(table.T, maximize=True)[1] for table in values])


def bottleneck_assignment(values: Array) -> Array:
    """[batch, K, M] -> distinct users for the streams [batch, M] that maximise the least value."""
    users = np.empty((len(values), values.shape[2]), np.int64)
    _bottleneck_batch(values, users)
    return users


@kernel
def _bottleneck_batch(values: Array, user_of: Array) -> None:
    """Add one stream at a time, along the augmenting path whose weakest new pair is strongest."""
    _, users, streams = values.shape
    width = np.empty(users)
    state = np.empty((3, users), np.int64)
    stream_of, reached_from, settled = state[0], state[1], state[2]
    for b in range(len(values)):
        for k in range(users):
            stream_of[k] = -1
        for new in range(streams):
            for k in range(users):
                width[k], settled[k] = -np.inf, 0
            stream, narrowest, user = new, np.inf, -1
            while stream >= 0:
                user = -1
                for k in range(users):
                    if not settled[k]:
                        through = min(narrowest, values[b, k, stream])
                        if through > width[k]:
                            width[k], reached_from[k] = through, stream
                        if user < 0 or width[k] > width[user]:
                            user = k
                settled[user] = 1
                stream, narrowest = stream_of[user], width[user]
            while stream != new:
                stream = reached_from[user]
                stream_of[user] = stream
                user_of[b, stream], user = user, user_of[b, stream]
