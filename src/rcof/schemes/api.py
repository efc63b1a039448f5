"""`rate` and `design`: one scheme at one operating point, on any batch of channels."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from rcof.core import checks
from rcof.core.arrays import Array, dimensions
from rcof.core.errors import InputError
from rcof.core.threads import map_slices
from rcof.network.design import Design, combine
from rcof.schemes.batch import Batch
from rcof.schemes.sum_rates import Outcome
from rcof.schemes.table import FAMILIES, parse_scheme, solve

Kept = TypeVar("Kept")


def rate(scheme: str, H: ArrayLike, *, snr_db: float, fronthaul: float, seed: int = 0) -> Array:
    """The symmetric rate per served user [...] on channels H [..., K, L].

    y = H x + z with unit noise; every antenna has power at most the SNR and a fronthaul link of
    the given rate. A real dtype means bits per real symbol, a complex one bits per complex symbol.

    >>> H = np.array([[1.0, 0.0], [0.7, 1.0]], dtype=complex)
    >>> round(float(rate("rcof", H, snr_db=20, fronthaul=6)), 4)
    3.7694
    """
    batch, rates = _solve(scheme, H, snr_db, fronthaul, seed, lambda result: result.rate)
    return np.concatenate(rates).reshape(batch)


def design(scheme: str, H: ArrayLike, *, snr_db: float, fronthaul: float, seed: int = 0) -> Design:
    """How `scheme` serves channels H [..., K, L]. The conventions are those of `rate`.

    >>> result = design("rqcof:p=17", [[1.0, 2.1], [0.9, 1.0]], snr_db=20, fronthaul=4)
    >>> result.coefficients.tolist(), str(result.status), bool(result.is_valid())
    ([[1, 2], [1, 1]], 'ok', True)
    """
    name = parse_scheme(scheme).name
    if FAMILIES[name].sum_rate:
        raise InputError(f"{name} is a sum rate and has no design; rate and compare can give it")
    batch, parts = _solve(scheme, H, snr_db, fronthaul, seed, lambda result: cast(Design, result))
    return combine(
        parts, lambda arrays: np.concatenate(arrays).reshape(batch + arrays[0].shape[1:])
    )


def _solve(
    text: str,
    H: ArrayLike,
    snr_db: float,
    fronthaul: float,
    seed: int,
    keep: Callable[[Design | Outcome], Kept],
) -> tuple[tuple[int, ...], list[Kept]]:
    """The batch shape, and what is kept of the result on each slice."""
    channels = checks.channels(H)
    scheme = parse_scheme(text, dimensions(channels))
    snr_db, fronthaul, seed = checks.snr_db(snr_db), checks.fronthaul(fronthaul), checks.seed(seed)
    checks.received_snr(checks.peak(channels), snr_db)
    flat = channels.reshape(-1, *channels.shape[-2:])
    grain = 1 if scheme.tuned else 1 + 200_000 // flat[0].size ** 2
    parts = map_slices(
        lambda H: keep(solve(Batch(H, snr_db, seed), scheme, fronthaul)), flat, grain
    )
    return channels.shape[:-2], parts
