"""Which kernels other processes can usefully compile, while the first is busy with the rest."""

import contextlib

from rcof.jit.parallel_compile import helper_on_call
from rcof.schemes.scheme import Scheme
from rcof.system.threads import worker_count


def helped(
    schemes: list[Scheme], d: int, unit_size: int
) -> contextlib.AbstractContextManager[None]:
    """For a run of these schemes. Each helper starts at another of them, from the end."""
    searched = [x for x in schemes if x.tuned and not x.method.by_statistics]
    names = list(dict.fromkeys(_simplest(scheme) for scheme in searched[::-1]))
    if not names:
        return contextlib.nullcontext()
    size = min(unit_size, 2)
    model = f"rayleigh:users=2:antennas={2 * size}{':real' * (d == 1)}"
    codes = [
        f"import rcof\nH = rcof.draw_channels({model!r}, 1)\n"
        f"for name in {names[first:] + names[:first]}:\n"
        f"    rcof.rate(name, H, snr_db=10, fronthaul=4, unit_size={size})"
        for first in range(min(len(names), max(worker_count() - 1, 1)))
    ]
    return helper_on_call(*codes)


def _simplest(scheme: Scheme) -> str:
    """A scheme that needs this one's largest kernel, and little else."""
    if scheme.method.compressed:
        return "czf:tuned"
    return "sharing" if scheme.method.is_linear else "rcof:tuned"
