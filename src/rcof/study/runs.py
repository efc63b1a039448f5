"""`sweep`: a run of its own for each value of a model's parameter or an option, and their join."""

import contextlib
import itertools
import json
import logging
import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import pandas as pd

from rcof.channels.models import MODELS
from rcof.channels.opening import is_model
from rcof.core import limits
from rcof.core.errors import InputError, Interrupted, log, unknown
from rcof.options.notation import grid_entries, parse_grid
from rcof.study import quantiles
from rcof.system.activity import Progress

Made = TypeVar("Made")
Value = int | float | str
_OPTIONS = (
    "pilots coherence users antennas unit_size realizations pilot_snr_db csi_share csi_error_db"
)
_GRIDS = "snr_db", "tx_power_dbm", "fronthaul", "rate", "schemes"
_OWN_TO_A_RUN = "quantiles", "site"
_MOST_LISTED = 6  # values of a model's parameter, in a title
_NUMBER = re.compile(r"((?:(?<=[ =])-)?\d+(?:,\d{3})*(?:\.\d+)?)")


class Run(NamedTuple):
    values: dict[str, Value]  # none, if nothing is swept
    channels: Any
    options: dict[str, Any]


def spelled(values: Mapping[str, Any], between: str = ", ") -> str:
    """The same before and after a CSV. A study names its runs' directories so."""
    return between.join(f"{key}={_value(x)}" for key, x in values.items())


def _value(given: Any) -> Value:
    try:
        number = float(f"{float(given):.10g}")
    except ValueError:
        return str(given)
    return int(number) if number.is_integer() else number


def check_sweep(given: Any) -> dict[str, list[Value]]:
    """From a mapping, or from text such as `users=4,8,16`, or a list of that."""
    if not isinstance(given, Mapping):
        entries = [] if given is None else given if isinstance(given, list | tuple) else [given]
        if not all(isinstance(entry, str) and "=" in entry for entry in entries):
            raise InputError(
                f"a sweep is a name and its values, such as users=4,8,16; in a study file "
                "{users = [4, 8, 16]}, and in Python "
                f'{{"users": [4, 8, 16]}}; not {given!r}'
            )
        pairs = [tuple(entry.split("=", 1)) for entry in entries]
    else:
        pairs = list(given.items())
    sweep: dict[str, list[Value]] = {}
    for name, values in pairs:
        key = str(name).strip()
        if key.replace("-", "_") in (other.replace("-", "_") for other in sweep):
            raise InputError(f"{key} is swept twice; give all its values at once")
        found = [
            value
            for entry in grid_entries(values)
            for value in ([entry.strip()] if _is_range(key, entry) else parse_grid(entry, key))
        ]
        if not found:
            raise InputError(f"the sweep of {key} has no values")
        sweep[key] = list(dict.fromkeys(map(_value, found)))
    limits.at_most(math.prod(map(len, sweep.values())), limits.RUNS, "runs in a sweep")
    return sweep


def _is_range(key: str, entry: Any) -> bool:
    return (
        key == "gamma"
        and isinstance(entry, str)
        and bool(re.fullmatch(r"[\d. ]+\.\.[\d. ]+", entry))
    )


def runs_of(channels: Any, options: Mapping[str, Any]) -> list[Run]:
    """A swept value takes the place of any that the model or the options have."""
    sweep = check_sweep(options.get("sweep"))
    model = MODELS.get(channels.split(":")[0].strip(), ()) if is_model(channels) else ()
    parameters = [name[:-1] for name in model if name.endswith("=")]
    own = [x for x in _OPTIONS.split() if x.replace("_", "-") not in parameters]
    for key in sweep:
        if key.replace("-", "_") in _GRIDS:
            raise InputError(f"{key} takes several values as it is, so it needs no sweep")
        if key.replace("_", "-") not in parameters and key.replace("-", "_") not in own:
            raise unknown("thing to sweep", key, [*parameters, *own])
    runs = []
    for chosen in itertools.product(*sweep.values()):
        run = Run(
            dict(zip(sweep, chosen, strict=True)),
            channels,
            {k: x for k, x in options.items() if k != "sweep"},
        )
        for key, value in run.values.items():
            if (name := key.replace("_", "-")) in parameters:
                run = run._replace(channels=_with_parameter(run.channels, name, value))
            else:
                run.options[key.replace("-", "_")] = value
        runs.append(run)
    return runs


def _with_parameter(model: str, name: str, value: Value) -> str:
    text, count = re.subn(rf":\s*{name}\s*=[^:]*", f":{name}={value}", model)
    return text if count else f"{model}:{name}={value}"


def each(runs: Sequence[Run], make: Callable[[Run], Made]) -> list[Made]:
    """So that a fault in any run shows before the first one starts."""
    made = []
    with _said_once():
        for run in runs:
            try:
                made.append(make(run))
            except InputError as error:
                if not run.values:
                    raise
                raise InputError(f"with {spelled(run.values)}: {error}") from error.__cause__
    return made


@contextlib.contextmanager
def _said_once() -> Iterator[None]:
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        before = len(said)
        said.add(record.getMessage())
        return len(said) > before

    log.addFilter(is_new)
    try:
        yield
    finally:
        log.removeFilter(is_new)


def in_turn(
    runs: Sequence[Run], work: Callable[[int, Progress], pd.DataFrame], progress: Progress
) -> pd.DataFrame:
    """The joined table of `work` on each run's number. Ctrl-C keeps the rows that are finished."""
    if not runs[0].values:
        return work(0, progress)
    tables: list[pd.DataFrame] = []

    def update(done: float, total: float, doing: str = "") -> None:
        where = spelled(runs[len(tables)].values)
        progress(len(tables) + done / (total or 1), len(runs), f"{doing}, {where}".lstrip(", "))

    try:
        with _said_once():
            while len(tables) < len(runs):
                tables.append(work(len(tables), update))
    except KeyboardInterrupt as stop:
        extent = f"the first {len(tables)} of {len(runs)} runs"
        if isinstance(stop, Interrupted):
            extent += f", and of the next {stop}"
            tables.append(stop.table)
        if not tables:
            raise
        raise Interrupted(swept(tables, runs), extent) from None
    return swept(tables, runs)


def swept(tables: Sequence[pd.DataFrame], runs: Sequence[Run]) -> pd.DataFrame:
    parts = [
        table.assign(**{key: value for key, value in run.values.items() if key not in table})
        for table, run in zip(tables, runs, strict=False)
    ]
    keys, table = list(runs[0].values), joined(parts)
    added = [key for key in keys if not all(key in own for own in tables)]
    table = table[[*(name for name in table if name not in added), *added]]
    facts = {
        spelled({key: part[key].iloc[0] for key in keys}): _without(part.attrs, _OWN_TO_A_RUN)
        for part in parts
    }
    table.attrs |= {"sweep": keys, "runs": json.dumps(facts)}
    return table


def parts_of(table: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each run of a sweep: its values in words, and its rows with its own facts."""
    keys, facts = table.attrs.get("sweep", []), json.loads(table.attrs.get("runs", "{}"))
    if not keys:
        return [("", table)]
    parts = []
    for values, rows in table.groupby(keys, sort=False, dropna=False):
        name = spelled(dict(zip(keys, values, strict=True)))
        rows.attrs = facts.get(name) or _without(table.attrs, ("sweep", "runs"))
        parts.append((name, rows))
    return parts


def _without(facts: Mapping[Any, Any], names: Sequence[str]) -> dict[Any, Any]:
    return {name: value for name, value in facts.items() if name not in names}


def joined(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """With the facts that hold for them all. A sentence's numbers become ranges, if they differ."""
    if len(tables) == 1:
        return tables[0]
    columns = [name for table in sorted(tables, key=lambda x: -x.shape[1]) for name in table]
    table = pd.concat(tables, ignore_index=True)[list(dict.fromkeys(columns))]
    first, every = tables[0].attrs, [own.attrs for own in tables]
    table.attrs = {key: x for key, x in first.items() if all(own.get(key) == x for own in every)}
    if "title" not in table.attrs:
        titles = [own.get("title", "").removesuffix(", uplink") for own in every]
        sources = [title.partition(": ")[0] for title in titles]
        table.attrs["title"] = _in_one(titles) or _in_one(sources)
    if "knowledge" not in table.attrs and all("knowledge" in own for own in every):
        table.attrs["knowledge"] = _known_to_each(tables)
    if len(shares := sorted({own.get("data_share", 1.0) for own in every})) > 1:
        table.attrs |= {"data_share": shares[0], "most_data_share": shares[-1]}
    quantiles.merge(table, tables)
    return table


def _known_to_each(tables: Sequence[pd.DataFrame]) -> str:
    texts = [table.attrs["knowledge"] for table in tables]
    if all("study" in table for table in tables):
        named = (f"For {x['study'].iloc[0]}: {text}" for x, text in zip(tables, texts, strict=True))
        return " ".join(named)
    sentences = (x for text in texts for x in re.split(r"(?<=\.) ", text))
    return _in_one(texts) or " ".join(dict.fromkeys(sentences))


def _in_one(texts: list[str]) -> str:
    """Nothing, if they differ in more than their numbers."""
    parts = [_NUMBER.split(text) for text in texts]
    if len({tuple(x.replace("s", "") for x in own[::2]) for own in parts}) > 1:
        return ""
    words = []
    for place, forms in enumerate(zip(*parts, strict=True)):
        if place % 2 == 0 or len(set(forms)) == 1:
            words.append(max(forms, key=len))
        else:
            values = sorted(set(forms), key=lambda x: float(x.replace(",", "")))
            is_listed = words[-1].endswith("=") and len(values) <= _MOST_LISTED
            words.append(",".join(values) if is_listed else f"{values[0]} to {values[-1]}")
    return "".join(words)
