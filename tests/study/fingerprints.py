"""Each method's results on fixed channels, as tests/data/revisions.json has them.

After raising a revision, or adding a method, record it with `python -m tests.study.fingerprints`.

Every value is held to its record. Another kind of CPU rounds differently, and a search can turn on
a last bit. So each is also recorded with the SNR shaken by far more than any rounding, and one that
moves then gets a `slack` in proportion. No record is for one CPU.
"""

import json
import sys

import numpy as np

import rcof
from rcof.codes.delivery import join_margin
from rcof.schemes.table import FAMILIES
from rcof.study.revisions import REVISIONS
from tests.helpers import DATA

FILE = DATA / "revisions.json"
TOLERANCE, SLACK_PER_MOVE = 1e-6, 3
SHAKES_DB = np.geomspace(1e-10, 3e-7, 64) * np.resize([1, -1], 64)
CASES = [
    ("rayleigh:users=3:antennas=3", {"snr_db": 25, "fronthaul": 6}),
    ("rayleigh:users=4:antennas=3:real", {"snr_db": 20, "fronthaul": 2, "objective": "sum"}),
    ("soft-handoff:cells=3:gamma=0.5..1", {"snr_db": 15, "fronthaul": 4, "csi_error_db": -20}),
    ("cell-free:users=4:antennas=8:side=150", {"snr_db": 114, "fronthaul": 7}),
    (
        "cell-free:users=3:antennas=6:unit-size=2:side=100",
        {"snr_db": 110, "fronthaul": 7, "objective": "fair", "link_weights": [1, 2, 0.6]},
    ),
]
SOURCES = {
    "pilots": ("cell-free:users=4:antennas=6:unit-size=2:side=100", {"pilots": 2}),
    "mean gains": (
        1e-5 * np.array([[[1, 0.2j, 0.3, 1], [0.1, 1, 2j, 0.4]]]),
        {"pilots": 1, "unit_size": 2},
    ),
    "local scattering": ("cell-free:users=4:antennas=6:unit-size=3:side=100:spread=15", {}),
    "idle antennas": ("cell-free:users=6:antennas=3:side=100", {"link_weights": [1, 0, 0]}),
    "titled tables": (DATA / "faults" / "polar_db.csv", {"axes": "au"}),
    "plain HDF5": (DATA / "faults" / "plain_scale_factor.h5", {}),
    "dead antennas": (1e-5 * np.array([[1, 0, 0.3, 0.5j], [0.2j, 0, 1, 0.4]]), {"unit_size": 2}),
    "users' dead antennas": (
        1e-5 * np.array([[[1, 0.2j, 0.3], [0, 0, 0]], [[0.2j, 0.1, 1], [0.3, 1, 0]]]),
        {"axes": "uma", "drop_zero": True},
    ),
    "correlated gains": (
        1e-9 * np.array([[[[2, 1j], [-1j, 1]]]]),
        {"gains": "covariance", "axes": "uann"},
    ),
}
LINKS = {
    "message link": ["rcof:selection=joint", "single-cell:p=7"],
    "signal link": ["cifbf", "rzf:quantizer=scalar", "czf:quantizer=bfp"],
    "soft link": ["rcof:selection=joint", "cifbf", "mr"],
    "uplink message link": ["cof", "single-cell:p=7"],
    "uplink signal link": ["if", "sic:quantizer=scalar", "mmse:quantizer=bfp"],
}
CODES = {
    "5G codes": {"downlink": "czf:tuned,sharing", "uplink": "sic:tuned,single-cell"},
    "own codes": {"downlink": "cdpc:tuned,rcof:shared,rqcof:p=19", "uplink": "if,cof"},
}
PAID = {"downlink": "rzf,czf:tuned,sharing", "uplink": "mmse"}
PILOTS = {"pilots": 2, "fronthaul": 7}


def results(method, shake=0.0):
    cases = [(model, at | {"snr_db": at["snr_db"] + shake}) for model, at in CASES]
    if method in SOURCES:
        source, options = SOURCES[method]
        point = {"snr_db": np.r_[100:111:5] + shake, "fronthaul": 9, "trials": 5}
        return rcof.compare(source, "mr,rzf", **point, **options)["rate"].tolist()
    if method == "join margin":
        return [sum(join_margin(p, rate / 10, 4096) for p in range(2, 200) for rate in range(30))]
    if method in CODES:
        tables = (
            rcof.compare(model, names, trials=2, workers=1, codes="real", direction=way, **at)
            for way, names in CODES[method].items()
            for model, at in [*cases, (SOURCES["pilots"][0], PILOTS | {"snr_db": 110 + shake})]
        )
        return [value for table in tables for value in table["rate"]]
    if method == "uplink combiner":
        own = rcof.Combiner("own", lambda H, snr: H[:, :2, :4].mT.conj().reshape(-1, 2, 2, 2))
        point = {"snr_db": 15 + shake, "fronthaul": [2, 7], "unit_size": 2, "direction": "uplink"}
        return rcof.compare("rayleigh:users=2:antennas=4", own, trials=3, **point)["rate"].tolist()
    if method == "paid knowledge" or method.removeprefix("uplink ").startswith("local"):
        return _with_pilots(method, 110 + shake)
    if method == "precoder":
        own = [rcof.Precoder(f"{keep}", lambda H, snr: H.conj().mT, keep) for keep in (False, True)]
        return [x for model, at in cases for x in rcof.compare(model, own, trials=3, **at)["rate"]]
    direction = "uplink" if method.startswith("uplink ") else "downlink"
    if method in LINKS:
        shaping = "best" if method == "soft link" else "cube"
        return [
            value
            for scheme in LINKS[method]
            for value in _delivered(scheme, direction, shaping, shake)
        ]
    method = method.removeprefix("uplink ")
    options = FAMILIES[direction][method.split(":")[0]][0].options
    variants = {"p=": "p=7", "quantizer=": "quantizer=trellis"}
    variants |= {"format=": "format=layers:width=12"}
    if method == "cdpc":
        del variants["p="]
    if "wyner-ziv" in method:
        del variants["quantizer="]
    if ":" not in method:
        variants |= {"selection=": "selection=joint", "power=": "power=column"}
    schemes = [method, *(f"{method}:{text}" for key, text in variants.items() if key in options)]
    tables = (
        rcof.compare(model, schemes, trials=3, workers=1, direction=direction, **point)
        for model, point in cases
    )
    return [
        value
        for table in tables
        for value in (table["rate"] + table["total_fronthaul"].clip(0, 99) / 100)
    ]


def _with_pilots(method, snr_db):
    named = (
        PAID
        if method == "paid knowledge"
        else {"uplink" if " " in method else "downlink": method.split()[-1]}
    )
    point = PILOTS | {"snr_db": snr_db, "coherence": 50, "csi": "paid", "trials": 1}
    tables = (
        rcof.compare(SOURCES["pilots"][0], names, direction=way, **point | options)
        for way, names in named.items()
        for options in ({"fronthaul": [2, 7]}, {"objective": "fair", "codes": "real"})
    )
    return [value for table in tables for value in table["rate"]]


def _delivered(scheme, direction, shaping, shake):
    H = rcof.draw_channels("rayleigh:users=2:antennas=4", 1)[0]
    for network in ({}, {"objective": "fair", "unit_size": 2}):
        design = rcof.design(
            scheme, H, snr_db=15 + shake, fronthaul=7, direction=direction, **network
        )
        table = rcof.simulate_link(design, length=128, frames=2, shaping=shaping)
        yield from table[["code_rate", "measured_entropy", "fronthaul_used", "power"]].sum()


def matches(new, entry):
    allowed = np.full(len(entry["results"]), TOLERANCE)
    for place, slack in entry["slack"].items():
        allowed[int(place)] = slack
    return len(new) == len(allowed) and (abs(np.subtract(new, entry["results"])) <= allowed).all()


def slack_of(method, values):
    moves = np.abs([np.subtract(results(method, shake), values) for shake in SHAKES_DB]).max(axis=0)
    slacks = enumerate(SLACK_PER_MOVE * moves)
    return {str(place): float(f"{slack:.1g}") for place, slack in slacks if slack > TOLERANCE}


if __name__ == "__main__":
    recorded = json.loads(FILE.read_text()) if FILE.exists() else {}
    for method, revision in REVISIONS.items():
        values = np.round(results(method), 8).tolist()
        if method not in recorded or recorded[method]["revision"] < revision:
            slack = slack_of(method, values)
            recorded[method] = {"revision": revision, "results": values, "slack": slack}
        elif not matches(values, recorded[method]):
            sys.exit(f"the results of {method} have changed: raise its revision first")
    lines = (f"{json.dumps(method)}: {json.dumps(entry)}" for method, entry in recorded.items())
    FILE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
