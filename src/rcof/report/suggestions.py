"""The likeliest ways to read a file, each as a whole command."""

import contextlib
import math
import os
import re
import shlex
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rcof.channels.axes import Drops, arrange, drops_of, sizes, unit_size_of
from rcof.channels.choice import candidates, sheet_of, split_pairs
from rcof.channels.covariance import without_columns
from rcof.channels.guessing import (
    DEEPMIMO_CELLS,
    Order,
    Sizes,
    covariance_letters,
    likely_orders,
    size_role,
)
from rcof.channels.plausibility import LOOKS, amplitudes, covariance_axes, resemblance
from rcof.channels.profiles import path_axis
from rcof.channels.readers.markers import is_marked, marker_of
from rcof.channels.readers.variable import Variable
from rcof.core import limits
from rcof.core.arrays import Array, as_floats, power
from rcof.core.errors import InputError
from rcof.core.text import counted

_OFFERED, _CONSIDERED = 3, 6
_HOPELESS = 9  # a score this far below the best is not offered
_CLOSE = 3  # and one within this leaves the best in doubt
_MOST_SIZES = 100
_ESTIMATE = re.compile(r"(?<![a-z])(est|hat)|(Est|Hat)|^[hg](est|hat)|estimat|noisy")
_AS_GAINS = {
    "linear": "power gains",
    "db": "power gains in dB",
    "loss-db": "losses in dB",
    "covariance": "covariance matrices",
}
_OF_PATHS = re.compile(r"delay|dly|toa|tau|ao[ad]|do[ad]|n(um)?_?paths", re.IGNORECASE)
_PATH_LIST = (
    "Each row of {} lists one link's paths, the strongest first. Its columns are neither users nor "
    "antennas, so no command reads it as it is. Stack such lists as [users, antennas, paths], and "
    'give --axes uap: see "Paths" in docs/channels.md.'
)
_DEEPMIMO = (
    "If this is from DeepMIMO, its power is divided by the number of OFDM subcarriers, which is "
    "27 dB for 512. Add that to --tx-power-dbm, or multiply the array by that number's square root."
)
_SIONNA_RT = (
    "If this is from Sionna RT, it must have been made with normalize_delays=False. Otherwise the "
    "phases between the units are lost, and the rates are wrong."
)
_SIONNAS = "umanff", "bumanff"
_PHYSICAL_RMS = 1e-3  # a path loss of 60 dB
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])")
_WORD_SCORES = {
    r"h|hh|hmat|chan(nel)?s?|csi|cfr|ch": 6,
    r"g|coeffs?": 4,
    r"beta|gains?|(path)?loss|rssi?|rsrp|power|re|mag|ampl?(itude)?": 2,
    r"est\w*|hat|hhat|err\w*|noisy|los|mean": -3,
    r"r|q|c|cov\w*|corr\w*|w|v|f|x|y|noise|pilots?|precod\w*|se|sinr|rates?|idx": -3,
    r"delays?|dly|rtt|to[af]": -3,
}


class _Reading(NamedTuple):
    score: float
    variable: Variable
    values: Array | None  # unless it takes long to load
    order: Order
    covariances: bool


class Suggestions(NamedTuple):
    readings: list[dict[str, str]]  # each has a `command`, and the `reading` that it means
    doubt: str = ""  # any reason to doubt the first
    advice: str = ""  # what no option can put right


def suggestions(path: Path, variables: list[Variable]) -> Suggestions:
    pairs, singles, saved = split_pairs(variables), candidates(variables), _saved_sizes(variables)
    halves = {name for pair in pairs for name in pair.name.split(",")}
    found = [*pairs, *(variable for variable in singles if variable.name not in halves)]
    found.sort(key=lambda variable: -_by_header(variable))
    context = path.stem + " paths" * any(_OF_PATHS.search(variable.name) for variable in variables)
    readings = [each for x in found[:_CONSIDERED] for each in _read(context, x, saved)]
    readings.sort(key=lambda reading: -reading.score)
    if not readings:
        return Suggestions([])
    if listing := _list_of_paths(readings, variables):
        return Suggestions([], advice=_PATH_LIST.format(listing.name))
    first, named = readings[0], len(set(map(sheet_of, singles))) > 1
    estimate = next((other for other in found if _is_estimate(other, first.variable)), None)
    offered = [
        _suggest(path, reading, named, saved)
        for reading in readings
        if reading.score > first.score - _HOPELESS
        and reading.variable is not estimate
        and (
            reading is first
            or not (reading.variable.columns and _OF_PATHS.search(reading.variable.name))
        )
    ]
    if estimate and "--gains" not in offered[0]["command"]:
        offered.insert(1, _suggest(path, first, named, saved, estimate))
    doubt = _doubt([x for x in readings if x.variable is not estimate], found)
    advice = _SIONNA_RT if first.order.letters in ("umanff", "umanpb") else ""
    if _is_deepmimo(first.variable, first.order.letters) and "-dbm" in offered[0]["command"]:
        advice = _DEEPMIMO
    return Suggestions(offered[:_OFFERED], doubt, advice)


def _is_deepmimo(variable: Variable, letters: str) -> bool:
    """Whether it has that layout, from Python or from MATLAB."""
    return letters in ("umaf", "uuab", "uuaf") or bool(DEEPMIMO_CELLS.search(variable.name))


def _list_of_paths(readings: list[_Reading], variables: list[Variable]) -> Variable | None:
    """A matrix whose rows are sorted, with delays or angles beside it, and no channel."""
    if readings[0].variable.is_complex and len(readings[0].variable.shape) > 2:
        return None
    for _, variable, values, *_ in readings[:_OFFERED]:
        beside = (x for x in variables if x is not variable and x.shape[:1] == variable.shape[:1])
        is_sorted = values is not None and values.ndim == 2 and path_axis(values) == (1, True)
        if is_sorted and any(_OF_PATHS.search(x.name) for x in beside):
            return variable
    return None


def _read(context: str, variable: Variable, saved: Sizes) -> list[_Reading]:
    try:
        loaded = replace(variable, read=cache(variable.load))
        values = as_floats(loaded.load()) if variable.is_quick else None
        pair = None if values is None else covariance_axes(values)
        orders = (
            [] if values is None or not pair else covariance_letters(loaded, values, pair, saved)
        )
        covariances, orders = bool(orders), orders or likely_orders(loaded, context, saved)
    except InputError:  # as for a large cell whose elements turn out to differ
        return []
    score = _by_header(variable) - orders[0].score - 5 * bool(pair)
    if values is not None:
        score -= 6 * (resemblance(variable.label, values) == "positions" or not values.any())
    return [_Reading(score + x.score, variable, values, x, covariances) for x in orders[:_OFFERED]]


def _saved_sizes(variables: list[Variable]) -> Sizes:
    sizes = {}
    scalars = [x for x in variables if x.size == 1 and not x.note and size_role(x.name) != "?"]
    for variable in scalars[:_MOST_SIZES]:
        with contextlib.suppress(InputError):
            number = complex(variable.load().item())
            if number.imag == 0 and number.real.is_integer():
                sizes[variable.name] = int(number.real)
    return sizes


def _is_estimate(variable: Variable, channel: Variable) -> bool:
    alike = (variable.shape, variable.is_complex) == (channel.shape, channel.is_complex)
    return alike and bool(_ESTIMATE.search(variable.name)) and not _ESTIMATE.search(channel.name)


def _doubt(readings: list[_Reading], found: list[Variable]) -> str:
    first, stem = readings[0], re.sub(r"\d+", "", readings[0].variable.name)
    shape = first.variable.shape
    if sum(re.sub(r"\d+", "", x.name) == stem and x.shape == shape for x in found) > 1:
        return "the variables are numbered, so each may be only one user's, or one unit's"
    rivals = [x for x in readings[1:] if x.variable is first.variable or not first.order.told]
    lead = first.score - rivals[0].score if rivals else math.inf
    if first.order.told and lead > _CLOSE / 4:
        return ""
    if first.order.letters in _SIONNAS and not first.order.told:
        return f"the first is Sionna's layout, but only its {len(shape)} axes point to that"
    if first.variable.columns:
        return "the table holds several quantities, and only you know which is the gain"
    if sum(length > 1 for length in shape) <= 2:
        return (
            "nothing says what the rows are, and a row may hold a whole channel or both its parts"
        )
    return "other readings fit about as well" if lead < _CLOSE else ""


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


def _suggest(
    path: Path, chosen: _Reading, named: bool, saved: Sizes, estimate: Variable | None = None
) -> dict[str, str]:
    variable, letters = chosen.variable, chosen.order.letters
    shape, axes = variable.shape, letters
    if chosen.covariances:
        shape, axes = without_columns(shape, letters)
    (count, users, antennas), unit_size = sizes(shape, axes), unit_size_of(shape, axes, None)
    words = ["rcof", "compare", f"./{path}" if str(path).startswith("-") else str(path)]
    words += ["--variable", sheet_of(variable)] * named
    words += ["--columns", variable.columns] * bool(variable.columns) + ["--axes", letters]
    if "n" not in axes and (unit_size := _unit_size(antennas, saved)) > 1:
        words += ["--unit-size", str(unit_size)]
    units = f" in {counted(antennas // unit_size, 'unit')} of {unit_size}" * (unit_size > 1)
    within, own, _ = drops_of(shape, axes) or Drops()
    batch = counted(count, "channel")
    if within > 1:
        batch = f"{counted(count // within, 'drop')} of {within:,} channels, each"
    people = counted(users // own, "user") + f" with {own} antennas" * (own > 1)
    remarks = [f"{batch} of {people} and {counted(antennas, 'antenna')}{units}"]
    if "p" in letters:
        remarks.append(f"summed over {counted(variable.shape[letters.index('p')], 'path')}")
    if estimate:
        words += ["--estimate", estimate.name]
        remarks.append(f"designed on {estimate.name}")
    if chosen.values is not None:
        options, said, users = _for_values(variable, chosen.values, letters, chosen.covariances)
        words, remarks = words + options, remarks + said
    pool = (
        users > max(antennas, 32) or min(users, antennas) > limits.STREAMS or users > limits.USERS
    )
    words += ["--users", str(max(min(8, antennas) // own, 1))] * pool
    words += ["--antennas", str(unit_size * max(64 // unit_size, 1))] * (antennas > limits.ANTENNAS)
    return {"command": command_line(words), "reading": ", ".join(remarks)}


def _unit_size(antennas: int, saved: Sizes) -> int:
    """If the file holds a number of units and one of antennas, whose product this is."""
    units, each = ([n for name, n in saved.items() if size_role(name) == role] for role in "an")
    return next((n for n in each if any(n * count == antennas for count in units)), 1)


def _for_values(
    variable: Variable, values: Array, letters: str, covariances: bool
) -> tuple[list[str], list[str], int]:
    """The options that these numbers call for, what those assume, and how many users they leave."""
    options, remarks = [], []
    marker = None if covariances else marker_of(variable, values)
    silent = is_marked(values, [] if marker is None else [marker])
    values = np.where(silent, np.nan, values) if silent.any() else values
    kind = "" if "r" in letters else resemblance(variable.label, values)
    if kind := "covariance" if covariances else kind:
        remarks = [
            f"as {_AS_GAINS[kind]}"
            if kind in _AS_GAINS
            else f"though the numbers look like {LOOKS[kind]}"
        ]
    if kind in _AS_GAINS:
        options = ["--gains", kind]
        values = np.sqrt(np.abs(values)) if covariances else amplitudes(variable, values, kind)
    missing = [] if marker is None else [f"{marker:.10g}"]
    gaps = np.isnan(values) & ~silent
    if not covariances and gaps.any() and _are_unheard(gaps, letters, kind):
        missing, silent = [*missing, "nan"], silent | gaps
    if missing:
        options, values = [*options, "--missing", ",".join(missing)], np.where(silent, 0, values)
        remarks.append(f"with {' and '.join(missing)} for not heard")
    H = arrange(np.where(np.abs(values) <= limits.AMPLITUDE, values, 0), letters)
    heard = H.any(axis=2)
    if not np.isfinite(values).all():
        options.append("--drop-nan")
    if not heard.any():
        return options, remarks, H.shape[1]
    if not arrange(values != 0, letters).any(axis=2).all():
        options.append("--drop-zero")
    rms = math.sqrt(power(H[heard]).mean())
    if rms < _PHYSICAL_RMS:
        options += ["--tx-power-dbm", "20", "--noise-dbm", "-94"]
        scale = "with a path loss" if _is_deepmimo(variable, letters) else "in physical units"
        remarks.append(f"{scale}: put in your own powers")
    elif not 0.3 < rms < 3 and not kind:
        options.append("--normalize")
    return options, remarks, int(heard.any(axis=0).sum())


def _are_unheard(gaps: Array, letters: str, kind: str) -> bool:
    """Lacking paths or antennas; or a survey's gaps, which would cost many of its users."""
    if "p" in letters:
        return True
    rows = arrange(gaps, letters)
    if "n" in letters and (rows == rows.all(axis=(0, 1))).all():
        return True
    return kind in _AS_GAINS and (rows & ~rows.all(axis=(0, 1))).any(axis=2).mean() > 0.25


_PLAIN = re.compile(r"[\w.:/\\=+-]+")


def command_line(words: list[str], windows: bool = os.name == "nt") -> str:
    """Quoted for a POSIX shell; or on Windows, unless SHELL names one, for cmd and PowerShell."""
    if not windows or os.environ.get("SHELL"):
        return shlex.join(words)
    return " ".join(map(_for_windows, words))


def _for_windows(word: str) -> str:
    if _PLAIN.fullmatch(word):
        return word
    if "$" in word or "`" in word:  # PowerShell would expand these between double quotes
        return "'" + word.replace("'", "''") + "'"
    return '"' + word.replace('"', '""') + '"'
