"""Results that were saved: a CSV, or a study's directory."""

import contextlib
import io
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.core.text import decode
from rcof.engine.store import Store
from rcof.engine.store_files import reading
from rcof.study import quantiles
from rcof.study.records import FIRST_RECORD, has
from rcof.study.runs import spelled
from rcof.study.sweep import point_key
from rcof.study.tables import from_inert, with_power

STORE_NAME, RESULTS_NAME, USERS_NAME = "store.sqlite", "results.csv", "per_user.csv"


def read_table(file: Path) -> pd.DataFrame:
    try:
        text = decode(file.read_bytes())[0]
        table = pd.read_csv(io.StringIO(text))
        # Read apart, since pandas takes a name such as NA for a missing number.
        names = [name for name in ("scheme", "note") if name in table]
        texts = pd.read_csv(io.StringIO(text), usecols=names, dtype=str, na_filter=False)
        return table.assign(**{name: texts[name].map(from_inert) for name in names})
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (ValueError, InputError) as error:
        raise InputError(f"{file} is not a CSV of results: {error}") from None


def read_results(path: Path, distributions: bool) -> pd.DataFrame:
    table = read_table(path / RESULTS_NAME if path.is_dir() else path)
    if path.is_dir() and (path / STORE_NAME).exists() and "rate" in table:
        # The mean rates can do without the store.
        with contextlib.suppress(*(() if distributions else (InputError, OSError))):
            with reading(path / STORE_NAME) as store:
                table.attrs |= store.meta().get("facts", {})
            with_power(table, table.attrs.get("noise_dbm"))  # which results before 0.5 lack
            if distributions and len(table) <= quantiles.MOST_ROWS:
                quantiles.attach(
                    table, list(map(_curves, table.itertuples(), records_of(table, path)))
                )
    return table


def _curves(row: Any, records: Array) -> str:
    users = records["user_rates"] if has(records, "user_rates") else None
    return quantiles.packed(records["rate"], users, np.fmax(getattr(row, "user_antennas", 1), 1))


def directory_of(values: Mapping[str, Any], study: Path) -> Path:
    """Where a study keeps the run of these swept values, which is a study of its own."""
    return study / spelled(values, ",")


def records_of(table: pd.DataFrame, study: Path) -> Iterator[Array]:
    """Those behind each of a study's rows."""
    keys = table.attrs.get("sweep", [])
    homes = [directory_of(values, study) for values in table[keys].to_dict("records")]
    rows = zip(homes or [study] * len(table), table.itertuples(), strict=True)
    for home, own in itertools.groupby(rows, lambda pair: pair[0]):
        with reading(home / STORE_NAME) as store:
            if not (asked := store.meta().get("study")):
                raise InputError(f"{home} holds no trials; only a study's directory does")
            # A CSV rounds the numbers that a point's key has in full.
            exact = {f"{x:.10g}": x for x in map(float, asked["fronthaul"])}
            snrs = {f"{x:.10g}": x for x in asked["snr_db"]}
            for _, row in own:
                point = snrs.get(f"{row.snr_db:.10g}", 0.0), exact.get(f"{row.fronthaul:.10g}", 0.0)
                yield _records_behind(row, store, point_key(row.scheme, *point))


def _records_behind(row: Any, store: Store, point: str) -> Array:
    """A later run may have begun the point anew, and not yet have written its results."""
    for series in store.series(point):
        records = store.as_stored(series.name, row.trials, FIRST_RECORD)
        if len(records) == row.trials and math.isclose(
            records["rate"].mean(), row.rate, rel_tol=1e-8
        ):
            return records
    raise InputError(f"the store does not hold the trials behind the result for {point}")
