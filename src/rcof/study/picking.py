"""Some of the rows of saved results, and the lead among just those."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rcof.core.arrays import Array
from rcof.core.errors import InputError, unknown
from rcof.core.text import first_few
from rcof.options.airtime import Airtime
from rcof.options.carrier import Carrier
from rcof.options.declaration import flag
from rcof.options.notation import parse_grid
from rcof.schemes.table import sets_of
from rcof.study.columns import filled, varied
from rcof.study.saved import records_of
from rcof.study.statistics import paired_difference

_NUMBERS = "snr_db", "tx_power_dbm", "fronthaul"
_SHOWN = 12


def picked(
    tables: Sequence[pd.DataFrame], paths: Sequence[Path], wanted: Mapping[str, Any]
) -> list[pd.DataFrame]:
    """Each name and number that is `wanted` must stand in some table. A table may be left empty."""
    keep = [pd.Series(True, table.index) for table in tables]
    if wanted["schemes"] is not None:
        names = _schemes(wanted["schemes"], tables)
        keep = [table["scheme"].isin(names) for table in tables]
    for name in (name for name in _NUMBERS if wanted[name] is not None):
        matches = [_matches(table, name, wanted[name]) for table in tables]
        if not np.vstack(matches).any(axis=0).all():
            held = sorted({x for table in tables for x in table[name]})
            listed = first_few([f"{x:g}" for x in held], _SHOWN)
            raise InputError(
                f"{flag(name)} {wanted[name]} is not all there: the results have {listed}"
            )
        keep = [own & found.any(axis=1) for own, found in zip(keep, matches, strict=True)]
    if not any(own.any() for own in keep):
        raise InputError("no row has all that was asked for")
    parts = [table[own] for table, own in zip(tables, keep, strict=True)]
    return [
        _ranked_anew(x, path) if "ci95" in x and (wanted["schemes"] or "behind" not in x) else x
        for x, path in zip(parts, paths, strict=True)
    ]


def _schemes(text: str, tables: Sequence[pd.DataFrame]) -> list[str]:
    held = list(dict.fromkeys(name for table in tables for name in table["scheme"]))
    sets = [
        sets_of(way, "paid", "real")
        for table in tables
        for way in filled(table)["direction"].unique()
    ]
    names = []
    for name in [text] if text in held else map(str.strip, text.split(",")):
        members = [name] if name in held else [x for own in sets for x in own.get(name, ())]
        if not set(members) & set(held):
            raise unknown("scheme in these results", name, held)
        names += members
    return names


def _matches(table: pd.DataFrame, name: str, text: str) -> Array:
    """[rows, values]. A fronthaul may be a speed."""
    if name not in table or (name == "fronthaul" and "reachable" in table):
        raise InputError(
            f"{flag(name)} picks among the values that were asked for, and these results have none"
        )
    column, values = table[name], None
    if name == "fronthaul" and any(map(str.isalpha, text.replace("inf", "").replace("e", ""))):
        if "fronthaul_gbps" not in table:
            raise InputError(
                "these results have no bandwidth, so give --fronthaul in bits per symbol"
            )
        column = table["fronthaul_gbps"]
        values = replace(Airtime(), carrier=Carrier(1000.0)).grid(text, name)  # a bit is a Gbit/s
    return np.isclose(
        column.to_numpy(float)[:, None], values or parse_grid(text, name), 1e-8, 1e-12
    )


def _ranked_anew(table: pd.DataFrame, path: Path) -> pd.DataFrame:
    """A lead's interval needs the trials, unless the best scheme is still there."""
    table, point = table.copy(), ["snr_db", "fronthaul"]
    if "behind" not in table:  # as in the first release
        table[["behind", "behind_ci95"]] = math.nan
    for _, rows in table.groupby([*point, *varied(table, point)], dropna=False):
        ranked = rows[rows["note"] == ""]
        if ranked.empty or rows["behind"][best := ranked["rate"].idxmax()] == 0:
            continue
        leads = {at: (rows["rate"][best] - rate, math.nan) for at, rate in rows["rate"].items()}
        with contextlib.suppress(InputError):  # a CSV has no trials
            rows.attrs = table.attrs
            rates = dict(zip(rows.index, (x["rate"] for x in records_of(rows, path)), strict=True))
            leads = {at: paired_difference(rates[best], own) for at, own in rates.items()}
        table.loc[rows.index, ["behind", "behind_ci95"]] = list(leads.values())
    return table
