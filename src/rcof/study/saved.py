"""Results that were saved: a CSV, or a study's directory."""

import contextlib
import io
import itertools
import math
from pathlib import Path
from typing import Any

import pandas as pd

from rcof.core.arrays import Array
from rcof.core.errors import InputError
from rcof.core.text import decode
from rcof.engine.store import Store
from rcof.engine.store_files import reading
from rcof.study import quantiles
from rcof.study.records import FIRST_RECORD, has
from rcof.study.sweep import point_key
from rcof.study.tables import from_inert, with_power

STORE_NAME, RESULTS_NAME = "store.sqlite", "results.csv"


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
            _add_from_store(table, path / STORE_NAME, distributions)
    return table


def _add_from_store(table: pd.DataFrame, path: Path, distributions: bool) -> None:
    with reading(path) as store:
        meta = store.meta()
        study = meta.get("study")
        table.attrs |= meta.get("facts", {})
        with_power(table, table.attrs.get("noise_dbm"))  # which results before 0.5 lack
        if not distributions or not study:
            return
        rows = {
            quantiles.row_key(row.scheme, row.snr_db, row.fronthaul): row
            for row in table.itertuples()
        }
        grids, found = (study["schemes"], study["snr_db"], map(float, study["fronthaul"])), {}
        for point in itertools.product(*grids):
            if row := rows.get(key := quantiles.row_key(*point)):
                records = _records_behind(row, store, point_key(*point))
                users = records["user_rates"] if has(records, "user_rates") else None
                found[key] = quantiles.packed(
                    records["rate"], users, getattr(row, "user_antennas", 1)
                )
    quantiles.attach(table, found)


def _records_behind(row: Any, store: Store, point: str) -> Array:
    """A later run may have begun the point anew, and not yet have written its results."""
    for series in store.series(point):
        records = store.as_stored(series.name, row.trials, FIRST_RECORD)
        if len(records) == row.trials and math.isclose(
            records["rate"].mean(), row.rate, rel_tol=1e-8
        ):
            return records
    raise InputError(f"the store does not hold the trials behind the result for {point}")
