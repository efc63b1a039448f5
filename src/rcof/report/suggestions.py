"""The likeliest ways to read a file, each as a whole command."""

import math
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from rcof.channels.axes import arrange, sizes, unit_size_of
from rcof.channels.choice import candidates, split_pairs
from rcof.channels.guessing import likely_orders
from rcof.channels.plausibility import resemblance
from rcof.channels.readers.variable import Variable
from rcof.core import limits
from rcof.core.arrays import Array, as_floats, power
from rcof.core.errors import InputError
from rcof.core.text import counted
from rcof.system.shell import command_line

_OFFERED, _CONSIDERED = 3, 6
_HOPELESS = 9  # a score this far below the best is not offered
_PHYSICAL_RMS = 1e-3  # a path loss of 60 dB
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_WORD_SCORES = {
    r"h|hh|hmat|chan(nel)?s?|csi|cfr|ch": 6,
    r"g|coeffs?": 4,
    r"beta|gains?": 2,
    r"est\w*|hat|hhat|err\w*|noisy|los|mean": -3,
    r"r|q|c|cov\w*|corr\w*|w|v|f|x|y|noise|pilots?|precod\w*|delays?|se|sinr|rates?|idx": -3,
}


def suggestions(path: Path, variables: list[Variable]) -> list[dict[str, str]]:
    """Each has a `command` and the `reading` that it means."""
    pairs, singles = split_pairs(variables), candidates(variables)
    halves = {name for pair in pairs for name in pair.name.split(",")}
    found = [*pairs, *(variable for variable in singles if variable.name not in halves)]
    found.sort(key=lambda variable: -_by_header(variable))
    readings = []
    for variable in found[:_CONSIDERED]:
        try:
            loaded = replace(variable, read=cache(variable.load))
            values = as_floats(loaded.load()) if variable.is_quick else None
            orders = likely_orders(loaded, path.stem)
        except InputError:  # as for a large cell whose elements turn out to differ
            continue
        score = _by_header(variable) + (0 if values is None else _by_values(variable.name, values))
        for order in orders[:_OFFERED]:
            readings.append(
                (score + order.score - orders[0].score, variable, values, order.letters)
            )
    readings.sort(key=lambda reading: -reading[0])
    return [
        _suggest(path, variable, len(singles) > 1, values, letters)
        for score, variable, values, letters in readings[:_OFFERED]
        if score > readings[0][0] - _HOPELESS
    ]


def _by_header(variable: Variable) -> float:
    last = re.split(r"[./]", variable.name.split(",")[0])[-1]
    words = [word.lower() for word in _WORD.findall(last)]
    words = words[:1] + [word for word in words[1:] if len(word) > 1 or word == "h"]
    score = sum(
        worth
        for pattern, worth in _WORD_SCORES.items()
        if any(re.fullmatch(pattern, w) for w in words)
    )
    is_matrix = sum(length > 1 for length in variable.shape) > 1
    return score + 3 * variable.is_complex + 2 * is_matrix + 0.2 * math.log(variable.size)


def _by_values(name: str, values: Array) -> float:
    """A covariance is Hermitian, and a channel is not."""
    shape, penalty = values.shape, 6.0 * (resemblance(name, values) in ("positions", "loss"))
    for axis in {0, len(shape) - 2}:
        if shape[axis] == shape[axis + 1] > 1 and np.allclose(
            values, values.swapaxes(axis, axis + 1).conj(), atol=0
        ):
            return -5 - penalty
    return -penalty - 6 * (not values.any())


def _suggest(
    path: Path, variable: Variable, named: bool, values: Array | None, letters: str
) -> dict[str, str]:
    count, users, antennas = sizes(variable.shape, letters)
    unit_size = unit_size_of(variable.shape, letters, None)
    words = ["rcof", "compare", f"./{path}" if str(path).startswith("-") else str(path)]
    words += ["--variable", variable.name] * named + ["--axes", letters]
    units = f" in {counted(antennas // unit_size, 'unit')} of {unit_size}" * (unit_size > 1)
    size = f"{counted(users, 'user')} and {counted(antennas, 'antenna')}{units}"
    reading = f"{counted(count, 'channel')} of {size}"
    if values is not None:
        options, remarks, users = _for_values(variable.name, values, letters)
        words, reading = words + options, ", ".join([reading, *remarks])
    pool = (
        users > max(antennas, 32) or min(users, antennas) > limits.STREAMS or users > limits.USERS
    )
    words += ["--users", str(min(8, antennas))] * pool
    words += ["--antennas", str(unit_size * max(64 // unit_size, 1))] * (antennas > limits.ANTENNAS)
    return {"command": command_line(words), "reading": reading}


def _for_values(name: str, values: Array, letters: str) -> tuple[list[str], list[str], int]:
    """The options that these numbers call for, what those assume, and how many users they leave."""
    options, remarks = [], []
    kind = "" if "r" in letters else resemblance(name, values)
    if kind in ("linear", "db") and not values.imag.any():
        options, remarks = ["--gains", kind], ["as power gains" + " in dB" * (kind == "db")]
        values = (
            np.sqrt(values.real.clip(0))
            if kind == "linear"
            else 10 ** (values.real.clip(None, 1e3) / 20)
        )
    elif kind:
        remarks = ["though the numbers look like positions or losses"]
    H = arrange(np.where(np.abs(values) <= limits.AMPLITUDE, values, 0), letters)
    heard = H.any(axis=2)
    if np.isnan(values).any():
        options.append("--drop-nan")
    if not heard.any():
        return options, remarks, H.shape[1]
    if not arrange(values != 0, letters).any(axis=2).all():
        options.append("--drop-zero")
    rms = math.sqrt(power(H[heard]).mean())
    if rms < _PHYSICAL_RMS:
        options += ["--tx-power-dbm", "20", "--noise-dbm", "-94"]
        remarks.append("in physical units: put in your own powers")
    elif not 0.3 < rms < 3 and not kind:
        options.append("--normalize")
    return options, remarks, int(heard.any(axis=0).sum())
