"""Covariances as users give them: of an estimate's error, or of the channel itself.

Here each is held as its columns, [N, batch, K, L]: entry [j, b, k, l] is that of antenna l with the
j-th of its unit. So whatever picks users and units from channels picks them from these too. Plain
variances are a single such part.
"""

import re

import numpy as np

from rcof.channels.axes import arrange, sizes
from rcof.channels.plausibility import ROUNDING, is_hermitian
from rcof.channels.readers.variable import Variable
from rcof.core import limits
from rcof.core.arrays import Array, as_floats
from rcof.core.errors import InputError
from rcof.options import checks


def check_covariance_size(users: int, antennas: int, unit_size: int) -> None:
    entries = users * antennas * unit_size
    limits.at_most(entries, limits.COVARIANCE_ENTRIES, "entries in one channel's covariances")


def without_columns(shape: tuple[int, ...], letters: str) -> tuple[tuple[int, ...], str]:
    """The shape and letters of one column, for an array of matrices with the letter n twice."""
    first, last = letters.find("n"), letters.rfind("n")
    if letters.count("n") != 2 or shape[first] != shape[last]:
        raise InputError(
            f"--gains covariance needs the letter n twice in --axes, on two axes of one length, as "
            f"in nnau for R(N,N,unit,user); got {letters} for the shape {shape}"
        )
    return shape[:last] + shape[last + 1 :], letters[:last] + letters[last + 1 :]


def columns_of(values: Array, letters: str) -> Array:
    """For letters that have n twice."""
    axis, rest = letters.rfind("n"), without_columns(values.shape, letters)[1]
    return np.stack([arrange(column, rest) for column in np.moveaxis(values, axis, 0)])


def error_columns(error: Variable, channel: Variable, letters: str, unit_size: int) -> Array:
    """Those of the error of a `channel` with these axes. Their batch axis may have length 1."""
    count, users, antennas = sizes(channel.shape, letters)
    check_covariance_size(users, antennas, unit_size)
    own = tuple(n for n, letter in zip(channel.shape, letters, strict=True) if letter != "r")
    letters = letters.replace("r", "")
    matrices = (users, antennas // unit_size, unit_size, unit_size)
    batch = tuple(n for n, letter in zip(own, letters, strict=True) if letter in "bf")
    outer, inner = re.sub("[^bf]", "", letters), re.sub("[bf]", "", letters)
    forms = [(own, letters)]
    if letters.count("n") == 1:
        place = letters.index("n")
        forms.append((own[: place + 1] + own[place:], letters.replace("n", "nn")))
    forms += [(batch + matrices, outer + "uann"), ((count, *matrices), "buann"), (matrices, "uann")]
    one = tuple(n for n, letter in zip(own, letters, strict=True) if letter not in "bf")
    forms.append((one, inner))
    if error.matlab:  # the textbook's C(N, N, unit, user)
        forms.append((matrices[::-1], "nnau"))
    fitting = [axes for shape, axes in forms if shape == error.shape]
    if not fitting:
        raise InputError(
            f"the error covariance has the shape {error.shape}. It needs the channel's own shape, "
            f"{own}, for plain variances; or [..., users, units, N, N], which is "
            f"{batch + matrices} with units of {unit_size}"
        )
    values = as_floats(error.load())
    if fitting[0] in (letters, inner):
        return arrange(values, fitting[0])[None]
    return columns_of(values, next((x for x in fitting if _holds_matrices(values, x)), fitting[0]))


def _holds_matrices(values: Array, letters: str) -> bool:
    """Whether two axes n are the rows and columns of Hermitian matrices."""
    return letters.count("n") == 2 and is_hermitian(values, letters.find("n"), letters.rfind("n"))


def checked(columns: Array, name: str, real: bool) -> Array:
    """-> rows [batch, K, L, N or 1], exactly Hermitian; `real` if the channel is."""
    rows = np.moveaxis(columns, 0, -1)
    blocks = rows.reshape(*rows.shape[:2], -1, len(columns), len(columns))
    scale = np.abs(blocks).max(axis=(-2, -1))

    def refuse(where: Array, fault: str) -> None:
        if where.any():
            channel, user, place = np.argwhere(where)[0]
            at = f"{'unit' if len(columns) > 1 else 'antenna'} {place}"
            among = f" in channel {channel}" * (len(rows) > 1)
            raise InputError(f"{name} {fault}: see user {user} at {at}{among}, counting from 0")

    bad = ~(scale <= limits.AMPLITUDE)
    refuse(bad, f"has {checks.describe_bad(scale[bad][0])}" if bad.any() else "")
    skew = np.abs(blocks - blocks.conj().mT).max(axis=(-2, -1))
    refuse(
        skew > ROUNDING * scale,
        "is not Hermitian" + ", as a variance is real" * (len(columns) == 1),
    )
    blocks = (blocks + blocks.conj().mT) / 2
    least = blocks[..., 0, 0].real if len(columns) == 1 else np.linalg.eigvalsh(blocks)[..., 0]
    refuse(least < -ROUNDING * scale, "is negative" + " in some direction" * (len(columns) > 1))
    if real:
        refuse(
            np.abs(blocks.imag).max(axis=(-2, -1)) > ROUNDING * scale,
            "is complex, and the channel real",
        )
    return (blocks.real if real else blocks.astype(complex)).reshape(rows.shape)


def as_blocks(rows: Array, unit_size: int) -> Array:
    """Rows [..., L, N], or variances [..., L, 1] -> matrices [..., U, N, N]."""
    blocks = rows.reshape(*rows.shape[:-2], -1, unit_size, rows.shape[-1])
    return blocks if rows.shape[-1] == unit_size else blocks * np.eye(unit_size)


def fade(covariance: Array, white: Array) -> Array:
    """Channels [..., L] of covariances [..., U, N, N], from Gaussians [..., L] of unit variance."""
    values, vectors = np.linalg.eigh(covariance)
    # The Hermitian root, since that alone does not depend on which eigenvectors were found.
    along = vectors.conj().mT @ white.reshape(*values.shape, 1)
    return (vectors @ (np.sqrt(values.clip(0))[..., None] * along)).reshape(white.shape)
