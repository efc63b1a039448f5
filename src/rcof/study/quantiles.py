"""The distributions behind a comparison's rows, which travel in its table's `attrs`.

They are one string, because pandas copies `attrs` at every step, compares them to join tables, and
writes them to Parquet as JSON.
"""

import base64
import json

import numpy as np
import pandas as pd

from rcof.core.arrays import Array

LEVELS = np.linspace(0, 1, 201)
MOST_ROWS = 2000  # a larger table keeps none
KINDS = ("distribution", "users")

Quantiles = dict[str, str]


def row_key(scheme: str, snr_db: float, fronthaul: float) -> str:
    """To the digits that a CSV keeps."""
    return f"{scheme} {snr_db:.10g} {fronthaul:.10g}"


def packed(rates: Array, user_rates: Array | None, user_antennas: int) -> str:
    """Without `user_rates`, or if they are NaN, each antenna of a user has its trial's rate."""
    curves = [_at_levels(rates), user_antennas * _at_levels(rates)]
    if user_rates is not None and not np.isnan(user_rates).any():
        curves[1] = _at_levels(user_rates)
    return base64.b64encode(np.array(curves, "<f4").tobytes()).decode()


def _at_levels(values: Array) -> Array:
    places = np.ceil(LEVELS * values.size - 1e-9).astype(int).clip(1) - 1
    return np.sort(values, axis=None)[places]


def attach(table: pd.DataFrame, quantiles: Quantiles) -> None:
    table.attrs["quantiles"] = json.dumps(quantiles)


def quantiles_of(table: pd.DataFrame, kind: str) -> list[Array] | None:
    """Each row's at `LEVELS`, if the table has them."""
    held = json.loads(table.attrs.get("quantiles", "{}"))
    keys = list(map(row_key, table["scheme"], table["snr_db"], table["fronthaul"]))
    if not held.keys() >= set(keys):
        return None
    rows = (np.frombuffer(base64.b64decode(held[key]), "<f4") for key in keys)
    return [row.reshape(len(KINDS), -1)[KINDS.index(kind)] for row in rows]
