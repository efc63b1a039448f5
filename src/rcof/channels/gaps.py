"""Leaving out what is NaN, or has no path."""

from collections.abc import Callable

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.core.text import counted


def without_nan(H: Array, unit_size: int) -> tuple[Array, Array]:
    """Drop whatever is NaN throughout; then channels with a NaN or, if all have one, users.

    H is [the channel and what goes with it, batch, K, L].
    """
    missing = np.asarray(np.isnan(H).any(axis=0))
    if missing.all():
        raise InputError("every entry is NaN or infinite")
    left, units = _without(H, missing, unit_size, np.any)
    missing = np.asarray(np.isnan(left).any(axis=0))
    whole = ~missing.any(axis=(1, 2))
    left = left[:, whole] if whole.any() else left[:, :, ~missing.any(axis=(0, 2))]
    if left.size == 0:
        raise InputError("every channel and every user has a NaN, so --drop-nan leaves nothing")
    _say_dropped(H, left, "holding NaN or infinity")
    return left, units


def without_zeros(H: Array, unit_size: int) -> tuple[Array, Array]:
    """Drop whatever is 0 throughout; then, unless that is all, channels with a pathless user."""
    if not H[0].any():
        raise InputError("every entry is 0, so --drop-zero leaves nothing")
    left, units = _without(H, H[0] == 0, unit_size, np.all)
    whole = left[0].any(axis=2).all(axis=1)
    if not whole.any():
        log.warning("in every channel some user still has no path, each time a different one")
    left = left[:, whole] if whole.any() else left
    _say_dropped(H, left, "being all 0")
    return left, units


def _without(
    H: Array, bad: Array, unit_size: int, spoils: Callable[..., Array]
) -> tuple[Array, Array]:
    """H less the channels, users and units that are bad throughout; and which units stay."""
    channels, users, antennas = (bad.all(axis=others) for others in ((1, 2), (0, 2), (0, 1)))
    units = ~spoils(antennas.reshape(-1, unit_size), axis=1)
    return H[:, ~channels][:, :, ~users][..., np.repeat(units, unit_size)], units


def _say_dropped(before: Array, after: Array, reason: str) -> None:
    nouns = zip(before.shape[1:], after.shape[1:], ("channel", "user", "antenna"), strict=True)
    if dropped := [counted(old - new, noun) for old, new, noun in nouns if new < old]:
        log.warning("dropped for %s: %s", reason, ", ".join(dropped))


def silent_part(H: Array) -> str:
    rows = np.asarray(H.any(axis=2))
    for noun, heard in (("user", rows.any(axis=0)), ("channel", rows.any(axis=1))):
        if count := int((~heard).sum()):
            return f"{count:,} of the {counted(heard.size, noun)} {'is' if count == 1 else 'are'}"
    return "" if rows.all() else f"{(~rows).mean():.1%} of the users' rows are"
