"""How power varies along an array's axes, where that shows a list of paths, or a map of places."""

from typing import NamedTuple

import numpy as np

from rcof.core.arrays import Array

_LINES, _FEWEST_LINES = 2048, 8
_FALL_DB = 10  # from the first path to the last
_SORTED, _MOSTLY = 0.98, 0.9  # of neighbours in each line; of all pairs in the mean profile
_MAP_SIDE, _MAP_ROUGHNESS = 6, 0.4


def levels_along(values: Array, axis: int) -> Array:
    """[lines, length] in dB, for a sample of the lines along an axis; NaN for silence."""
    values = np.moveaxis(values, axis, -1)
    total = values.size // values.shape[-1]
    count = min(total, max(2**18 // values.shape[-1], 1), _LINES)
    rows = np.random.default_rng(0).choice(total, count, replace=False)
    lines = values[np.unravel_index(rows, values.shape[:-1])].astype(complex)
    present = np.isfinite(lines) & (lines != 0)
    if not lines.imag.any() and present.any() and np.median(lines.real[present]) < -_FALL_DB:
        return np.where(present, lines.real, np.nan)  # which are in dB already
    return 20 * np.log10(np.where(present, np.abs(lines), np.nan))


class Paths(NamedTuple):
    axis: int
    is_likely: bool  # and not, just as well, users who are listed by their distance


def path_axis(values: Array) -> Paths | None:
    """That along which the power falls, as a ray tracer sorts paths or a delay profile fades."""
    axes = [axis for axis in reversed(range(values.ndim)) if values.shape[axis] > 1]
    for axis in (axis for axis in axes if values.shape[axis] > 2):
        levels = levels_along(values, axis)
        steps = np.diff(levels[np.isfinite(levels[:, :2]).all(axis=1)])
        if len(steps) >= _FEWEST_LINES and _are_sorted(steps):
            return Paths(axis, True)
        if len(axes) > 2 and _fall_on_average(steps):
            return Paths(axis, len(axes) > 3 and axis == axes[0])
    return None


def _are_sorted(steps: Array) -> bool:
    each_falls = (steps < 0).sum() >= _SORTED * np.isfinite(steps).sum()
    return bool(each_falls and np.median(np.nansum(steps, axis=1)) < -_FALL_DB)


def _fall_on_average(steps: Array) -> bool:
    steps = steps[:, np.isfinite(steps).sum(axis=0) >= _FEWEST_LINES][:, :256]
    falls = -np.nansum(steps, axis=0) / np.isfinite(steps).sum(axis=0)
    if len(falls) < 3 or falls.sum() < _FALL_DB:
        return False
    if len(falls) < 6:  # a few users fall in order by chance, but not evenly
        return bool(falls.max() < 4 * falls.min())
    profile = np.append(0, falls.cumsum())
    return bool((profile[:, None] < profile)[np.triu_indices(len(profile), 1)].mean() >= _MOSTLY)


def is_ragged(values: Array, axis: int) -> bool:
    """Whether lines end in zeros, and not all alike: links differ in how many paths they have."""
    counts = np.isfinite(levels_along(values, axis)).sum(axis=1)
    return len(set(counts.tolist()) - {0}) > 1


def map_axes(values: Array) -> list[int]:
    """Those along which real gains change little from one place to the next."""
    if np.iscomplexobj(values) or values.ndim < 3:
        return []
    axes = (axis for axis in range(values.ndim) if values.shape[axis] >= _MAP_SIDE)
    return [axis for axis in axes if _is_gentle(levels_along(values, axis))]


def _is_gentle(levels: Array) -> bool:
    steps = np.diff(levels) ** 2
    levels, steps = levels[np.isfinite(steps).any(axis=1)], steps[np.isfinite(steps)]
    return bool(steps.size and steps.mean() < 2 * _MAP_ROUGHNESS * np.nanvar(levels, axis=1).mean())
