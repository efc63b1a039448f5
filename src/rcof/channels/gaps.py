"""Leaving out what is NaN, or has no path.

H is [the channel and what goes with it, drops, channels of a drop, users, m, units, N].
"""

from collections.abc import Callable

import numpy as np

from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.core.text import counted

_DROPS, _WITHIN, _USERS, _OWN_ANTENNAS, _UNITS, _UNIT_ANTENNAS = range(6)


def without_nan(H: Array) -> tuple[Array, Array]:
    """What is left, and which units. First goes whatever is NaN throughout.

    Then go the drops with a NaN. If all have one, subcarriers go instead, or failing that, users.
    """
    missing = np.asarray(np.isnan(H).any(axis=0))
    if missing.all():
        raise InputError("every entry is NaN or infinite")
    left, units = _without(H, missing, np.any)
    missing = np.asarray(np.isnan(left).any(axis=0))
    for axis in _DROPS, _WITHIN, _USERS:
        if left.size and (whole := _throughout(~missing, axis)).any():
            left = left.compress(whole, axis + 1)
            _say_dropped(H, left, "holding NaN or infinity")
            return left, units
    raise InputError("every channel and every user has a NaN, so --drop-nan leaves nothing")


def without_zeros(H: Array) -> tuple[Array, Array]:
    """Drop whatever is 0 throughout; then, unless that is all, drops with a pathless user."""
    if not H[0].any():
        raise InputError("every entry is 0, so --drop-zero leaves nothing")
    left, units = _without(H, H[0] == 0, np.all)
    whole = _throughout(left[0] == 0, _DROPS, _USERS).sum(axis=1) == 0
    if not whole.any():
        log.warning("in every channel some user still has no path, each time a different one")
    left = left[:, whole] if whole.any() else left
    _say_dropped(H, left, "being all 0")
    return left, units


def _throughout(marked: Array, *axes: int) -> Array:
    """Along those axes, where all of a slice is marked."""
    return np.asarray(marked.all(axis=tuple(set(range(marked.ndim)) - set(axes))))


def _without(H: Array, bad: Array, spoils: Callable[..., Array]) -> tuple[Array, Array]:
    """`spoils` tells from their antennas which users and units are bad."""
    gone = {axis: _throughout(bad, axis) for axis in (_DROPS, _WITHIN)}
    gone |= {axis: spoils(_throughout(bad, axis, axis + 1), axis=1) for axis in (_USERS, _UNITS)}
    for axis, marked in gone.items():
        H = H.compress(~marked, axis + 1) if marked.any() else H
    return H, ~gone[_UNITS]


def _say_dropped(before: Array, after: Array, reason: str) -> None:
    drops, within, users, _, units, _ = np.subtract(before.shape[1:], after.shape[1:]).tolist()
    wide = before.shape[2] > 1
    parts = [
        (drops, counted(drops, "drop" if wide else "channel")),
        (within, f"{counted(within, 'channel')} of each drop"),
        (users, counted(users, "user")),
        (units, counted(units * before.shape[-1], "antenna")),
    ]
    if dropped := [text for count, text in parts if count]:
        log.warning("dropped for %s: %s", reason, ", ".join(dropped))


def silent_part(H: Array) -> str:
    """Which of channels [batch, K, L] are all 0, as the start of a sentence; or nothing."""
    rows = np.asarray(H.any(axis=2))
    for noun, heard in (("user", rows.any(axis=0)), ("channel", rows.any(axis=1))):
        if count := int((~heard).sum()):
            return f"{count:,} of the {counted(heard.size, noun)} {'is' if count == 1 else 'are'}"
    return "" if rows.all() else f"{(~rows).mean():.1%} of the users' rows are"
