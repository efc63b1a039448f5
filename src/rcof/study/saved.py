"""Results that were saved: a CSV, or a study's directory."""

import contextlib
import io
import itertools
from pathlib import Path

import pandas as pd

from rcof.core.errors import InputError
from rcof.core.text import decode
from rcof.engine.store import durable_store
from rcof.study import quantiles
from rcof.study.run import RESULTS_NAME, STORE_NAME
from rcof.study.sweep import FIRST_RECORD, point_key
from rcof.study.tables import from_inert


def read_results(path: Path, distributions: bool) -> pd.DataFrame:
    file = path / RESULTS_NAME if path.is_dir() else path
    try:
        text = io.StringIO(decode(file.read_bytes())[0])
        table = pd.read_csv(text, converters=dict.fromkeys(["scheme", "note"], from_inert))
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}") from None
    except (ValueError, InputError) as error:
        raise InputError(f"{file} is not a CSV of results: {error}") from None
    if path.is_dir() and (path / STORE_NAME).exists() and "rate" in table:
        # The mean rates can do without the store, which may be busy or read-only.
        with contextlib.suppress(*(() if distributions else (InputError, OSError))):
            _add_from_store(table, path / STORE_NAME, distributions)
    return table


def _add_from_store(table: pd.DataFrame, path: Path, distributions: bool) -> None:
    with durable_store(path) as store:
        meta = store.meta()
        study = meta["study"]
        table.attrs |= meta.get("facts", {})
        if not distributions:
            return
        keys = map(quantiles.row_key, table["scheme"], table["snr_db"], table["fronthaul"])
        trials, found = dict(zip(keys, table["trials"], strict=True)), {}
        grids = study["schemes"], study["snr_db"], map(float, study["fronthaul"])
        for point in itertools.product(*grids):
            if count := trials.get(key := quantiles.row_key(*point)):
                records = store.as_stored(point_key(*point), int(count), FIRST_RECORD)
                users = (
                    records["user_rates"] if "user_rates" in (records.dtype.names or ()) else None
                )
                found[key] = quantiles.packed(records["rate"], users)
    quantiles.attach(table, found)
