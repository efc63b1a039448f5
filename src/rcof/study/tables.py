"""Result tables as CSV and JSON."""

import json
import math
from dataclasses import replace
from typing import Any

import pandas as pd

from rcof.options.airtime import Airtime

_TEXTS = ("scheme", "file", "name", "note", "study")
_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def airtime_of(table: pd.DataFrame) -> Airtime:
    """For its speeds, which depend on its symbols too."""
    return replace(Airtime.of(table.attrs), d=2 if table["model"].iloc[0] == "complex" else 1)


def to_csv(table: pd.DataFrame) -> str:
    """Ten digits, which is beyond any Monte Carlo's accuracy and short of rounding's reach."""
    texts = {name: table[name].map(_inert) for name in _TEXTS if name in table}
    if "link_fronthaul" in table:  # as --link-weights takes them
        texts["link_fronthaul"] = table["link_fronthaul"].map(_listed)
    return table.assign(**texts).to_csv(index=False, float_format="%.10g", lineterminator="\n")


def _listed(numbers: list[float] | str | float) -> str:
    if not isinstance(numbers, list):  # as it was read from a CSV
        return "" if pd.isna(numbers) else str(numbers)
    return ",".join(f"{number:.10g}" for number in numbers)


def _inert(text: str) -> str:
    """Keep a spreadsheet from running a user's name for something as a formula."""
    return "'" + text if text.startswith(_FORMULA) else text


def from_inert(text: str) -> str:
    return text.removeprefix("'") if text[1:].startswith(_FORMULA) else text


def to_json(value: Any) -> str:
    """Strict JSON: NaN becomes null, infinity "inf", and a complex number [real, imaginary]."""
    return json.dumps(_plain(value), indent=2, allow_nan=False) + "\n"


def json_number(value: float) -> float | str:
    return value if math.isfinite(value) else str(value)


def _plain(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return [_plain(value.real), _plain(value.imag)]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def with_direction(table: pd.DataFrame, direction: str) -> pd.DataFrame:
    """An uplink's table says so in a column, which a saved one keeps."""
    if direction == "uplink":
        table["direction"] = direction
    return table


def with_power(table: pd.DataFrame, noise_dbm: float | None) -> pd.DataFrame:
    """Powers that were given in dBm stand beside the SNRs."""
    if noise_dbm is not None:
        table["tx_power_dbm"] = (table["snr_db"] + noise_dbm).round(9)
    return table


def with_real_codes(table: pd.DataFrame, codes: str) -> pd.DataFrame:
    """A table that does not say so is on paper."""
    if codes == "real":
        table["codes"] = codes
    return table
