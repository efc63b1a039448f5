"""Estimating channels from pilots that users share.

The model is that of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
MIMO" (2021): their greedy assignment, and the MMSE estimate at each unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from rcof.core.arrays import Array, dimensions, linear, take_rows
from rcof.core.errors import InputError, unknown
from rcof.network.knowledge import Knowledge, Statistics
from rcof.network.payment import Payment
from rcof.options import checks
from rcof.options.declaration import flag
from rcof.options.settings import Paying, Training

CSI = "free", "paid"
_MOST_SYMBOLS = 10**9
_NEWTON_STEPS, _SETTLED, _MOST_NOISE = 60, 1e-9, 1e30


@dataclass(frozen=True)
class Pilots:
    count: int  # T, which is also their length
    snr_db: float | None  # None if it is the data's
    coherence: int | None  # B
    payment: Payment | None = None  # if the links pay for what is learnt

    def snr_at(self, data_snr_db: float) -> float:
        """In dB."""
        return data_snr_db if self.snr_db is None else self.snr_db


def check_pilots(given: Training, noise_dbm: float | None) -> Pilots | None:
    if given["pilots"] is None:
        for name, value in given.items():
            if value is not None:
                raise InputError(f"{flag(name)} needs --pilots")
        return None
    count, snr_db = checks.whole(given["pilots"], "pilots", 1, _MOST_SYMBOLS), given["pilot_snr_db"]
    if given["pilot_power_dbm"] is not None:
        if snr_db is not None:
            raise InputError("give either --pilot-snr-db or --pilot-power-dbm, not both")
        if noise_dbm is None:
            raise InputError(
                "--pilot-power-dbm needs --noise-dbm; with --snr-db, use --pilot-snr-db"
            )
        snr_db = round(checks.number(given["pilot_power_dbm"], "pilot_power_dbm") - noise_dbm, 10)
    coherence = given["coherence"]
    if coherence is not None:
        coherence = checks.whole(coherence, "the coherence", 0, _MOST_SYMBOLS)
        if coherence <= count:
            raise InputError(
                f"a coherence of {coherence} symbols leaves none for data after {count} pilots; "
                "it must be longer than the pilots"
            )
    return Pilots(
        count,
        None if snr_db is None else checks.snr_db(checks.number(snr_db, "pilot_snr_db")),
        coherence,
    )


def assign_pilots(covariance: Array, count: int) -> Array:
    """[batch, K] each user's pilot, from the links' covariances [batch, K, U, N, N].

    The first users get their own. Each later one takes the pilot whose users so far have the least
    gain at its own strongest unit.
    """
    gains = np.trace(covariance, axis1=-2, axis2=-1).real
    (size, users, _), each = gains.shape, np.arange(len(gains))
    pilot_of, heard = np.tile(np.arange(users), (size, 1)), gains[:, :count].copy()
    for user in range(count, users):
        pilot_of[:, user] = heard[each, :, gains[:, user].argmax(axis=1)].argmin(axis=1)
        heard[each, pilot_of[:, user]] += gains[:, user]
    return pilot_of


def check_paying(given: Paying, training: Training, uplink: bool) -> float | None:
    """Returns the share."""
    csi, share = given["csi"], given["csi_share"]
    if not isinstance(csi, str) or csi not in CSI:
        raise unknown("kind of csi", str(csi), CSI)
    lacking = [flag(name) for name in ("pilots", "coherence") if dict(training)[name] is None]
    if csi == "paid" and lacking:
        raise InputError(
            f"--csi paid needs {' and '.join(lacking)}, since the links pay for each block's pilots"
        )
    if share is None:
        return None
    if not 0 < (share := checks.number(share, "csi_share")) < 1:
        raise InputError(f"--csi-share is a share between 0 and 1, such as 0.1, not {share:g}")
    if csi != "paid":
        raise InputError("--csi-share needs --csi paid")
    if not uplink:
        raise InputError("--csi-share is for the uplink; a downlink's pilots go up the idle links")
    return share


def estimate(
    H: Array, covariance: Array, noise: Array, count: int, snr_db: float, bits: Array | None = None
) -> Knowledge:
    """From the true channels [batch, K, L], and unit noise [batch, min(T, K), L] on each pilot.

    With `bits` [U], the processor has only each unit's description of its pilots in so many.
    """
    drop = Statistics(covariance, assign_pilots(covariance, count), count, linear(snr_db))
    variance = np.ones((len(H), covariance.shape[2]))
    if bits is not None:
        variance += description_noise(drop, noise.shape[1], bits)
    amplitude = (count * drop.pilot_snr) ** 0.5
    received = noise * np.repeat(np.sqrt(variance), covariance.shape[-1], axis=1)[:, None]
    np.add.at(received, (np.arange(len(H))[:, None], drop.pilot_of), amplitude * H)
    weights, error, _ = drop.estimator(variance[:, None, :, None, None])
    heard = take_rows(received, drop.pilot_of).reshape(*covariance.shape[:-1], 1)
    return Knowledge(amplitude * (weights @ heard).reshape(H.shape), error, drop)


def description_noise(drop: Statistics, used: int, bits: Array) -> Array:
    """[batch, U] the D at which bits(det(I + Psi / D)) adds up to `bits`, over the `used` pilots.

    That sum is convex in log D, so Newton's method comes to it from below. Dead antennas, which
    have the least eigenvalues, are not described.
    """
    summed = np.linalg.eigvalsh(drop.of_pilots(used)).clip(0) * (drop.pilots * drop.pilot_snr)
    sizes = drop.covariance.any(axis=(1, 4)).sum(axis=2).clip(1)
    is_live = np.arange(summed.shape[3], 0, -1) <= sizes[:, None, :, None]
    logs = np.where(is_live, np.log1p(summed), -np.inf)
    logs, count = logs.swapaxes(1, 2).reshape(len(summed), len(bits), -1), used * sizes
    nats = np.minimum(bits * 2 / dimensions(drop.covariance) * math.log(2), 200 * count)
    level = logs.clip(0).sum(axis=2) / count - nats / count
    is_moving = np.ones(level.shape, bool)  # each stops alone, so that its batch changes nothing
    for _ in range(_NEWTON_STEPS):
        terms = np.logaddexp(0, logs - level[..., None])
        step = (terms.sum(axis=2) - nats) / -np.expm1(-terms).sum(axis=2)
        level += step * is_moving
        if not (is_moving := is_moving & (np.abs(step) > _SETTLED)).any():
            break
    return np.where(bits > 0, np.exp(level), _MOST_NOISE)
