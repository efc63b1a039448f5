"""The distributions behind a comparison's rows, which travel in its table's `attrs`.

They are one string, because pandas copies `attrs` at every step, compares them to join tables, and
writes them to Parquet as JSON. `pandas.concat` drops them, so the newest are also kept here. A row
finds its own by its figures, whatever it has been renamed or joined to.
"""

import base64
import itertools
import json
from collections.abc import Sequence

import numpy as np
import pandas as pd

from rcof.core.arrays import Array

LEVELS = np.linspace(0, 1, 201)
MOST_ROWS = 2000  # a larger table keeps none
KINDS = ("distribution", "users")

Quantiles = dict[str, str]
_FIGURES = ["snr_db", "fronthaul", "rate", "p05", "sum_rate", "user_p05"]
_newest: Quantiles = {}


def row_key(scheme: str, snr_db: float, fronthaul: float) -> str:
    """To the digits that a CSV keeps."""
    return f"{scheme} {snr_db:.10g} {fronthaul:.10g}"


def _keys(table: pd.DataFrame) -> list[str]:
    return [
        " ".join(map(repr, row)) for row in table.reindex(columns=_FIGURES).to_numpy(float).tolist()
    ]


def packed(rates: Array, user_rates: Array | None, user_antennas: int) -> str:
    """Without `user_rates`, or if they are NaN, each antenna of a user has its trial's rate."""
    curves = [_at_levels(rates), user_antennas * _at_levels(rates)]
    if user_rates is not None and not np.isnan(user_rates).any():
        curves[1] = _at_levels(user_rates)
    return base64.b64encode(np.array(curves, "<f4").tobytes()).decode()


def _at_levels(values: Array) -> Array:
    places = np.ceil(LEVELS * values.size - 1e-9).astype(int).clip(1) - 1
    return np.sort(values, axis=None)[places]


def attach(table: pd.DataFrame, curves: Sequence[str]) -> None:
    """Those that are `packed`, for each row; or none."""
    held = dict(zip(_keys(table), curves, strict=False)) if curves else {}
    table.attrs["quantiles"] = json.dumps(held)


def remember(table: pd.DataFrame) -> None:
    _newest.update(_held(table))
    for key in list(_newest)[: -2 * MOST_ROWS]:
        _newest.pop(key, None)


def merge(table: pd.DataFrame, parts: Sequence[pd.DataFrame]) -> None:
    held = {key: x for part in parts for key, x in _held(part).items()}
    if any("quantiles" in part.attrs for part in parts):
        table.attrs["quantiles"] = json.dumps(held if len(held) <= MOST_ROWS else {})


def _held(table: pd.DataFrame) -> Quantiles:
    return dict(json.loads(table.attrs.get("quantiles", "{}")))


def quantiles_of(table: pd.DataFrame, kind: str) -> list[Array] | None:
    """Each row's at `LEVELS`, if the table has them. A table pickled earlier goes by points."""
    held, points = _newest | _held(table), table[["scheme", "snr_db", "fronthaul"]].to_numpy()
    former = itertools.starmap(row_key, points)
    found = [
        held.get(key) or held.get(old, "") for key, old in zip(_keys(table), former, strict=True)
    ]
    if not all(found):
        return None
    rows = (np.frombuffer(base64.b64decode(text), "<f4") for text in found)
    return [row.reshape(len(KINDS), -1)[KINDS.index(kind)] for row in rows]
