"""Knowledge that is paid for: centralised against distributed, the default share, and `local`."""

import tracemalloc
from functools import partial

import numpy as np

import rcof
from benchmarks.harness import duration, table, timed
from rcof.codes.built import CodeKind
from rcof.schemes.table import scheme_named

TEXTBOOK = "cell-free:users=40:antennas=400:unit-size=4:spread=15"
RADIO = {"tx_power_dbm": 23, "pilot_power_dbm": 20, "noise_dbm": -94, "pilots": 10}
DIRECTIONS = "downlink", "uplink"
SHOWN = "5G's code", "lattice", "`local`", "`local:tuned`"
SHARED = [
    ("cell-free:users=6:antennas=15:unit-size=3:side=250:spread=15", 114, 3, 200),
    ("cell-free:users=12:antennas=24:side=400", 114, 6, 100),
    ("cell-free:users=8:antennas=32:unit-size=4:side=300", 117, 8, 60),
    ("rayleigh:users=3:antennas=6", 10, 3, 200),
]


def contenders(point, direction):
    """The best centralised scheme with each kind of code, and the two that work alone."""
    alone = point["scheme"].str.startswith("local")
    kinds = point["scheme"].map(lambda name: scheme_named(name, direction).real_code_kind)
    best = [point["rate"][~alone & (kinds == x)].idxmax() for x in (CodeKind.NR, CodeKind.OWN)]
    rows = point.loc[[*best, *point[alone].sort_values("scheme").index]]
    top = rows["rate"].max() - 0.005
    cells = [f"**{x:.2f}**" if x > top else f"{x:.2f}" for x in rows["rate"]]
    return *cells, ", ".join(rows["scheme"][:2])


def rates():
    for coherence in (50, 200, 2000):
        point = {"csi": "paid", "codes": "real", "objective": "fair", "trials": 4, "workers": 2}
        point |= {"coherence": coherence, "fronthaul": [1, 2, 8, 32]} | RADIO
        tables = {x: rcof.compare(TEXTBOOK, "best,local", direction=x, **point) for x in DIRECTIONS}
        for link in point["fronthaul"]:
            found = (contenders(x[x["fronthaul"] == link], way) for way, x in tables.items())
            yield coherence, link, *(cell for cells in found for cell in cells)


def shares():
    """The default's rate over that of the best of a grid, at worst over links of 1 to 32 bits."""
    for model, snr_db, pilots, trials in SHARED:
        point = {"snr_db": snr_db, "pilots": pilots, "trials": trials, "fronthaul": [1, 2, 8, 32]}
        point |= {"csi": "paid", "direction": "uplink", "objective": "fair", "workers": 2}
        cells = []
        for coherence in (50, 200, 2000):
            default, *given = (
                rcof.compare(model, "mmse", coherence=coherence, csi_share=share, **point)["rate"]
                for share in [None, *np.geomspace(0.003, 0.55, 16)]
            )
            cells.append(f"{(default / np.max(given, axis=0)).min():.3f}")
        yield f"`{model}`", *cells


def costs():
    for direction, peer in (("downlink", "czf:tuned"), ("uplink", "mmse:tuned")):
        point = {"fronthaul": 8, "objective": "fair", "trials": 1, "workers": 1} | RADIO
        run = partial(rcof.compare, TEXTBOOK, direction=direction, **point)
        seconds = [timed(partial(run, x), repeats=3)[1] for x in (peer, "local", "local:tuned")]
        tracemalloc.start()
        run("local")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        yield direction, *map(duration, seconds), f"{peak / 1e6:.0f} MB"


def main():
    table(
        "One drop",
        ["", "the tuned linear scheme", "`local`", "`local:tuned`", "`local`'s memory"],
        costs(),
    )
    table("The default share", ["network", "B = 50", "200", "2000"], shares())
    names = [f"{way}, {name}" for way in DIRECTIONS for name in (*SHOWN, "the first two")]
    table("Centralised against distributed", ["coherence", "R0", *names], rates())
