"""The columns of a table of results: which are outcomes, and which say what was asked."""

import itertools
from collections.abc import Sequence

import pandas as pd

from rcof.study.runs import Run, swept
from rcof.study.sweep import Sweep

_COMPARED = """rate ci95 p05 zero_fraction trials active_antennas rank_deficient singular_channel
search_cut_short sum_rate user_p05 total_fronthaul behind behind_ci95 outage"""
_PLANNED = """outage fronthaul total_fronthaul active_antennas best_rate trials fronthaul_low
fronthaul_high"""
_OTHERS = """scheme snr_db tx_power_dbm model stopped note codes reachable served_users user_rate
knowledge_fronthaul oran_format category_a_fronthaul category_a_total link_fronthaul stands_for"""
_OUTCOMES = {*_COMPARED.split(), *_PLANNED.split(), *_OTHERS.split()}
_NETWORK = "users", "unit_size", "units", "user_antennas", "drop_size", "objective"
NAMED = "direction", "study"  # which tell rows apart wherever they differ


def filled(table: pd.DataFrame) -> pd.DataFrame:
    """With what a table leaves unsaid, and so a join leaves empty."""
    usual = {"note": "", "codes": "ideal", "direction": "downlink"}
    usual |= {
        name: x for name, x in {"objective": "min", "study": "unnamed"}.items() if name in table
    }
    texts = {
        x: table[x].astype(object).fillna(own).astype(str) if x in table else own
        for x, own in usual.items()
    }
    counts = {x: table[x].fillna(1) for x in ("user_antennas", "drop_size") if x in table}
    return table.assign(**texts, **counts)


def varied(table: pd.DataFrame, point: Sequence[str]) -> list[str]:
    """The columns beside the `point` by which one scheme's rows differ: those that were swept.

    A table that was saved or joined does not say which, so there they are the fewest that will do.
    """
    found = [name for name in NAMED if name in table and table[name].nunique(dropna=False) > 1]
    found += [name for name in table.attrs.get("sweep", ()) if name in table]
    base = [name for name in ("scheme", "codes", *point) if name in table]
    others = [
        x for x in table if str(x).removesuffix("_mbps").removesuffix("_gbps") not in _OUTCOMES
    ]
    others.sort(key=lambda x: (_NETWORK.index(x), 0) if x in _NETWORK else (-1, table[x].nunique()))
    repeats = table.duplicated([*base, *found]).sum()
    for name in (name for name in others if name not in (*base, *found)):
        if repeats and (fewer := table.duplicated([*base, *found, name]).sum()) < repeats:
            found, repeats = [*found, name], fewer
    return found


def outline(
    runs: Sequence[Run], sweeps: Sequence[Sweep], targets: Sequence[Sequence[float]] = ()
) -> pd.DataFrame:
    """The table that these will give, with 1 for every outcome; a plan's, if it has `targets`.

    What is to be made of the results can so be checked before the work.
    """
    tables = []
    for sweep, rates in itertools.zip_longest(sweeps, targets):
        rows = [(x.scheme.text, x.snr_db, x.fronthaul) for x in sweep.points]
        table = pd.DataFrame(rows, columns=["scheme", "snr_db", "fronthaul"])
        if rates:
            table = table.merge(pd.DataFrame({"rate": rates, "reachable": True}), how="cross")
        names = (_PLANNED if rates else _COMPARED).split()
        names += ["knowledge_fronthaul"] * bool(sweep.scenario.payment)
        names += ["user_rate"] * (not rates and sweep.source.user_antennas > 1)
        if rates and any(point.scheme.method.is_deployed for point in sweep.points):
            names += ["category_a_fronthaul", "category_a_total"]
        table = table.assign(**dict.fromkeys(names, 1.0), model=sweep.source.model, note="")
        links = " ".join(name for name in table if "fronthaul" in name or "total" in name)
        table = sweep.scenario.airtime.with_speeds(table, links.replace("knowledge_fronthaul", ""))
        tables.append(sweep.with_network(table, [1.0] * len(table)))
    return swept(tables, runs) if runs[0].values else tables[0]
