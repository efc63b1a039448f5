"""Whether the mean power of an array, by which `normalize` scales it, is set by a few entries."""

import numpy as np

from rcof.core.arrays import Array, power
from rcof.core.errors import log
from rcof.core.text import counted, first_few

_GAP, _BATCH_GAP = 100, 10  # the weakest of the few, over the strongest of the rest
_FEW_ENTRIES, _FEW_SLICES = 0.02, 0.25
_RAREST, _NEARLY_ALL = 1e-3, 0.8  # so few that hold so much need no gap
_SHOWN = 12
_NOUNS = dict.fromkeys("um", "user") | dict.fromkeys("an", "antenna")
_NOUNS |= {"b": "channel", "f": "subcarrier"}


def warn_if_few_set_the_scale(amplitudes: Array, letters: str) -> None:
    """They are named by their places in the array as it was given."""
    if "p" in letters:
        amplitudes = amplitudes.sum(axis=_places(letters, "p"), keepdims=True)
    sizes = np.nan_to_num(np.abs(amplitudes), nan=0, posinf=0)
    powers = power(sizes / max(sizes.max(), 1e-300)).sum(axis=_places(letters, "r"), keepdims=True)
    if found := _few(powers, letters):
        named, share = found
        typical = 10 * np.log10(powers.mean() / np.median(powers[powers > 0]))
        log.warning(
            "%s %.1f%% of the power, and so set%s the scale of --normalize: the median link lies "
            "%.0f dB under --snr-db. If that is a fault, put NaN there and give --drop-nan",
            named,
            100 * share,
            "s" * named.endswith("s"),
            typical,
        )


def _places(letters: str, letter: str) -> tuple[int, ...]:
    return tuple(axis for axis, own in enumerate(letters) if own == letter)


def _few(powers: Array, letters: str) -> tuple[str, float] | None:
    """The start of a sentence that names them, and their share."""
    entries = _standing_out(powers.ravel(), _FEW_ENTRIES, _GAP)
    for axis in range(0 if 0 < len(entries) <= _SHOWN else powers.ndim):
        slices = powers.sum(axis=tuple(other for other in range(powers.ndim) if other != axis))
        gap = _BATCH_GAP if letters[axis] in "bf" else _GAP
        if len(few := _standing_out(slices, _FEW_SLICES, gap)):
            places = first_few([str(x) for x in np.sort(few)], _SHOWN)
            noun = counted(len(few), _NOUNS[letters[axis]])
            share = slices[few].sum() / slices.sum()
            return _named(noun, f"{places} on axis {axis}", len(few)), share
    flat = powers.ravel()
    if not len(entries) and (rarest := int(_RAREST * flat.size)):
        entries = np.argpartition(-flat, rarest)[:rarest]
        entries = entries[: rarest * (flat[entries].sum() > _NEARLY_ALL * flat.sum())]
    if not len(entries):
        return None
    strongest = entries[np.argsort(-flat[entries], kind="stable")[: _SHOWN + 1]]
    indices = [str(tuple(map(int, np.unravel_index(x, powers.shape)))) for x in strongest]
    places = first_few(indices, _SHOWN)
    noun = f"{len(entries):,} of {flat.size:,} entries"
    return _named(noun, f"index {places}", len(entries)), flat[entries].sum() / flat.sum()


def _named(noun: str, places: str, count: int) -> str:
    return f"{noun}, at {places}, counting from 0, {'holds' if count == 1 else 'hold'}"


def _standing_out(powers: Array, share: float, gap: float) -> Array:
    """The places of the most that stand so far above the rest, if they hold half of all."""
    heard = int(np.count_nonzero(powers))
    most = max(int(share * heard), 1) if heard >= 4 else 0
    top = np.argpartition(-powers, min(most, len(powers) - 1))[: most + 1]
    top = top[np.argsort(-powers[top], kind="stable")]
    count = 1 + max(np.flatnonzero(powers[top[:-1]] > gap * powers[top[1:]]), default=-1)
    return top[: count * (powers[top[:count]].sum() > powers.sum() / 2)]
