"""What one drop of the textbook network costs, and how far a searched rate can dip.

Set RCOF_PEER to the `src` directory of another version of rcof, to race that in the same run.
"""

import json
import os
import subprocess
import sys

import numpy as np

import rcof
from benchmarks.harness import duration, table

WORK = [("cifbf:multivariate", 2, "min", 4), ("rcof:shared", 8, "min", 6), ("best", 8, "fair", 2)]
UPLINK = {"cifbf:multivariate": "if:wyner-ziv", "rcof:shared": "cof:tuned", "best": "best"}
_RUN = """
import json, sys, time, rcof
schemes, options = json.loads(sys.argv[1])
model = "cell-free:users={}:antennas={}:unit-size=4"
rcof.compare(model.format(8, 16), schemes, **options | {"trials": 1})
began = time.perf_counter()
table = rcof.compare(model.format(40, 400), schemes, **options)
seconds = (time.perf_counter() - began) / options["trials"]
print(json.dumps([seconds, dict(zip(table["scheme"], table["rate"]))]))
"""


def measured(schemes, options, peer=None):
    environment = os.environ | ({"PYTHONPATH": peer} if peer else {})
    line = [sys.executable, "-c", _RUN, json.dumps([schemes, options])]
    return json.loads(subprocess.run(line, env=environment, capture_output=True, check=True).stdout)


def drops(peer):
    for schemes, fronthaul, objective, trials in WORK:
        options = {"snr_db": 114, "fronthaul": fronthaul, "objective": objective, "workers": 1}
        options["trials"] = trials
        seconds, rates = measured(schemes, options)
        cells = [duration(seconds)]
        for more in (
            {"pilots": 10},
            {"direction": "uplink"},
            {"pilots": 10, "direction": "uplink"},
        ):
            names = UPLINK[schemes] if "direction" in more else schemes
            cells.append(duration(measured(names, options | more | {"trials": 2})[0]))
        if peer:
            theirs, their_rates = measured(schemes, options, peer)
            share = min(rates[name] / rate for name, rate in their_rates.items())
            cells += [f"{theirs / seconds:.1f}x", f"{share:.2%}"]
        yield f"`{schemes}`", fronthaul, f"`{objective}`", *cells


def dips():
    H = rcof.draw_channels("rayleigh:users=4:antennas=4", 60)
    for scheme in (
        "cifbf:multivariate",
        "cdpc:multivariate",
        "sharing",
        "rcof:tuned",
        "rcof:shared",
    ):
        cells = []
        for points in (
            [(20, R0) for R0 in np.arange(3, 14.1, 0.5)],
            [(20 + x / 2, 12) for x in range(9)],
        ):
            rates = [rcof.rate(scheme, H, snr_db=snr_db, fronthaul=R0) for snr_db, R0 in points]
            below = np.maximum.accumulate(rates) - rates
            cells += [f"{below.mean():.3f}", f"{below.max():.2f}"]
        yield f"`{scheme}`", *cells


def main():
    peer = os.environ.get("RCOF_PEER")
    headers = ["work", "R0", "objective", "exact", "10 pilots", "uplink", "uplink, 10 pilots"]
    table("The textbook network", headers + ["speed-up", "of its rate"] * bool(peer), drops(peer))
    table("Dips", ["scheme", "over R0: mean", "worst", "over SNR: mean", "worst"], dips())
