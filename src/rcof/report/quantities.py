"""A table's columns in the units in which they were asked for: dBm, and speeds."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from rcof.options.airtime import MEGABITS, Airtime, digits_in
from rcof.report.layout import (
    brief,
    direction_of,
    directions_of,
    in_dbm,
    objective_of,
    served_name,
    unit,
)
from rcof.report.ranking import need_column
from rcof.study.columns import NAMED
from rcof.study.tables import airtime_of

_RATE_NAMES = {"sum": "Mean rate per {}", "fair": "Geometric mean rate per {}"}
_RATES = {
    "p05": "5th percentile of the rate per {}",
    "ci95": "95% interval of the rate per {}",
    "behind": "Rate per {} behind the best",
    "behind_ci95": "95% interval of the lead per {}",
    "sum_rate": "Sum rate of all users",
    "user_rate": "Mean rate per user",
    "user_p05": "Rate that 95% of users get",
    "best_rate": "Rate per user with unlimited links",
}
_LINKS = {
    "fronthaul": "Fronthaul per link",
    "fronthaul_low": "Fronthaul per link, at least",
    "fronthaul_high": "Fronthaul per link, at most",
    "total_fronthaul": "Total fronthaul",
    "knowledge_fronthaul": "Total fronthaul for knowledge",
    "category_a_fronthaul": "Category A's fronthaul per link",
    "category_a_total": "Category A's total fronthaul",
}
_NAMES = {
    "unit_size": "Antennas per unit",
    "user_antennas": "Antennas per user",
    "zero_fraction": "Share of channels with rate 0",
    "outage": "Share of users in outage",
    "pilot_snr_db": "Pilot SNR",
    "csi_error_db": "Estimate's error",
    "loss_1m": "Loss at 1 m",
}
_UNITS = dict.fromkeys(["side", "height", "decorrelation"], "m") | {"spread": "degrees"}
_UNITS |= dict.fromkeys(["loss_1m", "shadowing", "pilot_snr_db", "csi_error_db"], "dB")
_UNITS |= {"coherence": "symbols"}
_SPEEDS = {"_mbps": "Mbit/s", "_gbps": "Gbit/s"}
_SAME = {
    "tx_power_dbm": "snr_db",
    "fronthaul_gbps": "fronthaul",
    "total_fronthaul_gbps": "total_fronthaul",
}


class Quantity(NamedTuple):
    values: pd.Series
    name: str
    unit: str = ""
    symbol: str = ""  # for where there is little room

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def digits(self) -> int:
        return digits_in(self.unit)

    @property
    def short(self) -> str:
        name = self.symbol or self.name
        return f"{name} ({self.short_unit})" if self.unit else name

    @property
    def short_unit(self) -> str:
        return "bit/symbol" if self.unit.startswith("bits per") else self.unit

    def setting(self, value: Any) -> str:
        """Such as "SNR 20 dB"."""
        name = self.symbol or self.name
        name = name if name[:2].isupper() else name[:1].lower() + name[1:]
        if isinstance(value, str):
            return value if name in NAMED else f"{name} {value}"
        if np.isnan(value):  # in a table that was joined to one without this column
            return f"no {name}"
        if np.isinf(value):
            return "unlimited fronthaul"
        whose = " per link" if self.name.endswith("per link") else ""
        return f"{name} {brief(value)} {self.short_unit}".rstrip() + whose


def base_column(column: str) -> str:
    """That in bits or dB of which this is another form."""
    return _SAME.get(column, column)


def other_forms(column: str) -> list[str]:
    """Those that would be shown in its place."""
    return [name for name, base in _SAME.items() if base == column]


def shown_as(table: pd.DataFrame, column: str) -> Quantity:
    """In dBm or as a speed, if the table has that."""
    column = base_column(column)
    own = as_it_stands(table, column)
    if column == "snr_db" and in_dbm(table):
        senders = {"uplink": " per user", "downlink": " per unit"}
        whose = senders[direction_of(table)] if len(directions_of(table)) == 1 else ""
        return Quantity(table["tx_power_dbm"], f"Transmit power{whose}", "dBm", "Power")
    if has_speeds(table) and (column == "rate" or column in _RATES):
        # Its own column, if it has one: a ratio of a CSV's numbers would part equal targets.
        speeds = table.get(f"{column}_mbps", own.values * speed_ratio(table, "_mbps"))
        return own._replace(values=speeds / MEGABITS[rate_unit(table)], unit=rate_unit(table))
    if has_speeds(table) and f"{column}_gbps" in table:
        speed = link_unit(table)
        return own._replace(values=table[f"{column}_gbps"] * (1000 / MEGABITS[speed]), unit=speed)
    return own


def as_it_stands(table: pd.DataFrame, column: str) -> Quantity:
    values, speed = table[column], _SPEEDS.get(column[-5:])
    key = (column[:-5] if speed else column).replace("-", "_")
    bits = speed or unit(table["model"].iloc[0])
    if key == "snr_db":
        return Quantity(values, "SNR", "dB", "SNR")
    if key == "rate" or key in _RATES:
        name = _RATES.get(key) or _RATE_NAMES.get(objective_of(table), "Rate per {}")
        return Quantity(values, name.format(served_name(table)), bits)
    if key in _LINKS:
        return Quantity(values, _LINKS[key], bits, "Fronthaul" * (key == "fronthaul"))
    name = _NAMES.get(key) or key[:1].upper() + key[1:].replace("_", " ")
    return Quantity(values, name, speed or _UNITS.get(key, ""))


def need_of(plan: pd.DataFrame) -> tuple[Quantity, pd.Series, pd.Series]:
    """What its schemes are ranked by, and the ends of its interval."""
    need = shown_as(plan, need_column(plan))
    low, high = (
        plan.get(f"fronthaul_{end}", np.nan) / plan["fronthaul"] for end in ("low", "high")
    )
    return need, need.values * low, need.values * high


def rate_unit(table: pd.DataFrame) -> str:
    return Airtime.of(table.attrs).rate_unit


def link_unit(table: pd.DataFrame) -> str:
    """A CSV does not say which was typed, and takes the one that suits its links."""
    if "link_unit" in table.attrs or "reachable" in table:
        return Airtime.of(table.attrs).link_unit
    links = table["fronthaul_gbps"]
    return "Mbit/s" if links[np.isfinite(links)].max() < 1 else "Gbit/s"


def link_scale(table: pd.DataFrame) -> float:
    """What a link's bits per symbol are shown times, in the table of one run."""
    if not has_speeds(table):
        return 1.0
    return float(1000 * speed_ratio(table, "_gbps").iloc[0] / MEGABITS[link_unit(table)])


def speed_ratio(table: pd.DataFrame, suffix: str) -> pd.Series:
    """Of each row's columns with this ending to those in bits. Joined tables may differ in it."""
    airtime = airtime_of(table)
    if airtime.carrier:
        of_users = suffix == "_mbps"
        return pd.Series(airtime.mbps(1 if of_users else 1e-3, of_users), table.index)
    names = [x for x in map(str, table) if x.endswith(suffix) and x.removesuffix(suffix) in table]
    ratios = pd.concat([table[x] / table[x.removesuffix(suffix)] for x in names], axis=1)
    own = ratios.max(axis=1)
    return own.fillna(own.median()).fillna(1.0)


def has_speeds(table: pd.DataFrame) -> bool:
    return "rate_mbps" in table and bool(table["rate_mbps"].notna().all())


def rate_scale(table: pd.DataFrame) -> pd.Series:
    """What each row's rates are shown times. Joined tables may differ in their bandwidth."""
    if not has_speeds(table):
        return pd.Series(1.0, table.index)
    return speed_ratio(table, "_mbps") / MEGABITS[rate_unit(table)]
