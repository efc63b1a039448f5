"""The uplink's rates, and what its designs cost beside their twins in the downlink."""

from functools import partial

import rcof
from benchmarks.harness import duration, table, timed

SCHEMES = ("cof", "mmse", "single-cell", "cof:tuned", "mmse:tuned", "if:tuned", "sic:tuned")
SCHEMES += ("sic:wyner-ziv", "bound")
RAYLEIGH, CELL_FREE = "rayleigh:users=4:antennas=4", "cell-free:users=8:antennas=16:side=300"
UNITS = "cell-free:users=8:antennas=8:unit-size=2:side=300"
TEXTBOOK = "cell-free:users=40:antennas=400:unit-size=4"
CASES = [
    ("Rayleigh 4 by 4, 20 dB", RAYLEIGH, {"snr_db": 20}, [2, 4, 8], 400),
    ("soft handoff, 8 cells, 20 dB", "soft-handoff:cells=8:gamma=0.5..1", {"snr_db": 20}, [4], 50),
    ("cell-free 8 by 16, 300 m", CELL_FREE, {}, [2], 100),
    ("the same, with 4 pilots", CELL_FREE, {"pilots": 4}, [2], 60),
    ("cell-free 8 by 4 units of 2, 300 m", UNITS, {}, [4, 16], 60),
    ("cell-free 40 by 100 units of 4", TEXTBOOK, {}, [2, 8], 4),
    ("the same, with 10 pilots", TEXTBOOK + ":spread=15", {"pilots": 10}, [8], 4),
]
TWINS = {
    "mmse": "rzf",
    "if": "cifbf",
    "cof": "rcof:selection=joint",
    "mmse:tuned": "czf:tuned",
    "if:tuned": "cifbf:tuned",
    "sic:tuned": "cdpc:tuned",
    "sic:wyner-ziv": "cdpc:multivariate",
    "single-cell": "sharing",
    "cof:tuned": "rcof:shared",
}
SIZES = {
    "4 by 4": (RAYLEIGH, 200, {"snr_db": 20, "fronthaul": 4}),
    "8 by 16": (CELL_FREE, 20, {"snr_db": 114, "fronthaul": 4}),
    "8 by 4 units of 2": (UNITS, 20, {"snr_db": 114, "fronthaul": 16, "unit_size": 2}),
    "40 by 100 units of 4": (TEXTBOOK, 2, {"snr_db": 114, "fronthaul": 8, "unit_size": 4}),
}


def rates():
    for name, source, options, fronthaul, trials in CASES:
        given = {"snr_db": 114, "direction": "uplink", "trials": trials, "workers": 2} | options
        for link, point in rcof.compare(source, SCHEMES, fronthaul=fronthaul, **given).groupby(
            "fronthaul"
        ):
            yield name, f"{link:g}", trials, *(f"{rate:.2f}" for rate in point["rate"])


def costs():
    for scheme, twin in TWINS.items():
        cells = []
        for model, count, point in SIZES.values():
            rate = partial(rcof.rate, H=rcof.draw_channels(model, count), **point)
            up = timed(partial(rate, scheme, direction="uplink"), repeats=2)[1]
            down = timed(partial(rate, twin), repeats=2)[1]
            cells.append(f"{duration(up / count)}, {up / down:.1f}x")
        yield f"`{scheme}`", f"`{twin}`", *cells


def main():
    table("Rates in the uplink", ["network", "R0", "trials", *(f"`{x}`" for x in SCHEMES)], rates())
    table("Cost in the uplink", ["scheme", "twin", *SIZES], costs())
