"""Results in Mbit/s and Gbit/s, beside those in bits per symbol."""

import pandas as pd

from rcof.options.bandwidth import megasymbols

_RATES = (
    "rate",
    "sum_rate",
    "user_p05",
    "best_rate",
    "supported_rate",
    "code_rate",
    "delivered_rate",
)
_LINKS = ("fronthaul", "total_fronthaul", "fronthaul_used")


def with_speeds(table: pd.DataFrame, bandwidth_mhz: float | None) -> pd.DataFrame:
    if bandwidth_mhz is None:
        return table
    mega = megasymbols(bandwidth_mhz, 2 if table["model"].iloc[0] == "complex" else 1)
    table = table.assign(
        **{f"{name}_mbps": table[name] * mega for name in _RATES if name in table},
        **{f"{name}_gbps": table[name] * mega / 1000 for name in _LINKS if name in table},
    )
    table.attrs["bandwidth_mhz"] = bandwidth_mhz
    return table
