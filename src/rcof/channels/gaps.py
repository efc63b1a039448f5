"""Leaving out what is not finite, or is all 0."""

from collections.abc import Callable

import numpy as np

from rcof.channels.axes import Drops
from rcof.core.arrays import Array
from rcof.core.errors import InputError, log
from rcof.core.text import counted
from rcof.options.settings import Reading

_DROPS, _WITHIN, _USERS, _OWN_ANTENNAS, _UNITS, _UNIT_ANTENNAS = range(6)


def without_gaps(
    H: Array, drops: Drops | None, unit_size: int, reading: Reading
) -> tuple[Array, Array, Drops | None]:
    """What is left of H [parts, batch, K, L], which units those are, and its drops then.

    The helpers take it as [parts, drops, channels of a drop, users, m, units, N].
    """
    within, own, _ = drops or Drops()
    units = H.shape[3] // unit_size
    H, kept = (
        H.reshape(len(H), -1, within, H.shape[2] // own, own, units, unit_size),
        np.ones(units, bool),
    )
    if reading["drop_nan"]:
        H, kept = without_nan(H)
    if reading["drop_zero"]:
        H, kept[kept.copy()] = without_zeros(H)
    flat = H.reshape(len(H), -1, H.shape[3] * own, H.shape[5] * unit_size)
    drops = drops and Drops(H.shape[2], own)
    if not reading["drop_zero"]:
        _warn_of_zeros(flat[0], own, unit_size)
    elif drops and not (rows := flat[0].any(axis=(0, 2))).all():
        log.warning("dropped for being all 0: %d of the users' antennas", (~rows).sum())
        owners = np.flatnonzero(rows) // own
        each = np.bincount(owners)
        uneven = tuple(owners.tolist()) if each.min() < each.max() else ()
        flat, drops = flat[:, :, rows], Drops(drops.channels, int(each.max()), uneven)
    return flat, kept, drops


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
    """Drop whatever is 0 throughout; then, unless that is all, drops with a pathless user.

    A user's antenna that is 0 throughout is left to the caller, since the others stay.
    """
    if not H[0].any():
        raise InputError("every entry is 0, so --drop-zero leaves nothing")
    left, units = _without(H, H[0] == 0, np.all)
    silent = _throughout(left[0] == 0, _DROPS, _USERS, _OWN_ANTENNAS)
    whole = ~(silent & ~silent.all(axis=0)).any(axis=(1, 2))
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


def _warn_of_zeros(H: Array, own: int, unit_size: int) -> None:
    """Of channels [batch, K, L]. A dead unit matters only where it is needed to serve the users."""
    if not H.any():
        return
    rows = np.asarray(H.any(axis=2))
    advice = "all 0, with no path at all; --drop-zero leaves them out"
    units = np.asarray(H.any(axis=(0, 1))).reshape(-1, unit_size)
    parts = {
        "user": rows.reshape(len(H), -1, own).any(axis=(0, 2)),
        "users' antenna": rows.any(axis=0),
        "channel": rows.any(axis=1),
        "unit": units.any(axis=1) | (units.sum() >= H.shape[1]),
    }
    for noun, heard in parts.items():
        if count := int(np.count_nonzero(~heard)):
            verb = "is" if count == 1 else "are"
            log.warning("%s of the %s %s %s", f"{count:,}", counted(heard.size, noun), verb, advice)
            return
    if not rows.all():
        log.warning("%s of the users' rows are %s", f"{(~rows).mean():.1%}", advice)
