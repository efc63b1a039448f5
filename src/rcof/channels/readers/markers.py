"""Values that stand for "not heard", such as the 100 or the -200 of a survey."""

import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from rcof.channels.readers.cells import tidy
from rcof.channels.readers.variable import Variable
from rcof.core.arrays import Array
from rcof.core.errors import InputError

_FEWEST_OTHERS = 4  # distinct values, beside which one can stand out
_LARGE, _DECIBELS = 50, 10
_FLOOR_SHARE, _FLOOR_LEAD = 0.15, 4  # of all entries; and times the next commonest value


class Missing(NamedTuple):
    numbers: tuple[float, ...] = ()  # with NaN, if there are words
    words: tuple[str, ...] = ()  # which a table's cells may hold

    def __str__(self) -> str:
        return ",".join([*self.words, *(f"{value:.10g}" for value in self.numbers)])


def check_missing(given: Any) -> Missing:
    several = isinstance(given, Iterable) and getattr(given, "ndim", None) != 0
    parts = given.split(",") if isinstance(given, str) else list(given) if several else [given]
    numbers, words = [], []
    for part in [] if given is None else parts:
        try:
            numbers.append(float(tidy(str(part))))
        except ValueError:
            if not isinstance(part, str):
                raise InputError(f"--missing takes numbers, nan or words, not {given!r}") from None
            words.append(tidy(part).strip())
    has_nan = any(map(math.isnan, numbers))
    return Missing((*numbers, *[math.nan] * (bool(words) and not has_nan)), tuple(words))


def is_marked(values: Array, missing: Sequence[float]) -> Array:
    """To single precision. A complex entry has the marker in its real part, or in both."""
    marked = np.zeros(values.shape, bool)
    for marker in missing:
        if math.isnan(marker):
            marked |= np.isnan(values)
        else:
            near = np.isclose(values.real, marker, rtol=1e-7, atol=0)
            marked |= near & ((values.imag == 0) | (values.imag == values.real))
    return marked


def marker_of(variable: Variable, values: Array) -> float | None:
    return likely_marker(values) if variable.marked is None else variable.marker


def likely_marker(values: Array) -> float | None:
    """A whole number at either end, that stands far from the rest or is far commoner than any."""
    if np.iscomplexobj(values):
        return None
    sample = values.ravel()[:: max(values.size // 2**20, 1) | 1]
    distinct, counts = np.unique(sample[np.isfinite(sample)], return_counts=True)
    if len(distinct) <= _FEWEST_OTHERS:
        return None
    for end, others in ((-1, slice(-1)), (0, slice(1, None))):
        value, rest = float(distinct[end]), distinct[others]
        in_decibels = np.abs(np.median(rest)) > _DECIBELS
        is_far = np.abs(rest - value).min() > np.ptp(rest) * (0.5 if counts[end] > 2 else 2)
        is_common = counts[end] > max(
            _FLOOR_SHARE * sample.size, _FLOOR_LEAD * counts[others].max()
        )
        is_odd = abs(value) >= _LARGE or in_decibels or (value == -1 and rest.min() >= 0)
        is_silence = value == 0 and end == 0 and (not is_far or rest.max() > 300)
        if value.is_integer() and is_odd and (is_far or is_common) and not is_silence:
            return value
    return None
