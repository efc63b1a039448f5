"""First guesses that bound the search for an equation. h is scaled to unit SNR."""

from rcof.core.arrays import Array
from rcof.jit.scalars import abs2
from rcof.jit.subroutines import inline


@inline
def unit_vector(h: Array, best: Array) -> float:
    """Write to `best` the unit vector on the strongest entry, and return its cost."""
    strongest, rest = 0, 1.0
    for i in range(len(h)):
        best[i] = 0.0
        if abs2(h[i]) > abs2(h[strongest]):
            strongest = i
    for i in range(len(h)):
        rest += abs2(h[i]) if i != strongest else 0.0
    best[strongest] = 1.0
    return rest / (rest + abs2(h[strongest]))


@inline
def likely_cost(determinant: float, length: int, d: int) -> float:
    """A cost that the best equation is usually below, from the determinant 1 + |h|^2.

    This is the Gaussian heuristic with a margin. It steers the work, never the answer.
    """
    return (0.9 + 0.06 * length * d) * determinant ** (-1 / length)
