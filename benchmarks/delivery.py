"""What the link delivers of a design's rate, where the rest goes, and what nesting codes costs."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

import rcof
from benchmarks.harness import table
from benchmarks.noise_channel import frame_errors
from rcof.codes.code import dimension, subcode
from rcof.link.coding import set_up

RAYLEIGH, CELL_FREE = "rayleigh:users=4:antennas=4", "cell-free:users=8:antennas=16:side=300"
# The scheme, the model, the SNR, the links, the direction, and how many channels.
CASES = [
    ("cdpc:multivariate", RAYLEIGH, 20, 4, "downlink", 24),
    ("cifbf:multivariate", RAYLEIGH, 20, 4, "downlink", 24),
    ("rcof:tuned", RAYLEIGH, 20, 8, "downlink", 24),
    ("sic:tuned", RAYLEIGH, 20, 8, "uplink", 24),
    ("cdpc:multivariate", RAYLEIGH, 20, 2, "downlink", 12),
    ("cdpc:multivariate", RAYLEIGH, 20, 1.5, "downlink", 12),
    ("rcof:tuned", RAYLEIGH, 12, 8, "downlink", 12),
    ("cdpc:multivariate", CELL_FREE, 114, 2, "downlink", 8),
]
FRAMES = 16  # in the cube; twice as many are shaped


def stages(scheme, point, seed, H):
    """Each channel has a code of its own seed."""
    design, link = (
        rcof.design(scheme, H, **point),
        partial(rcof.simulate_link, seed=seed, workers=1),
    )
    hard = link(design, frames=FRAMES, shaping="cube")
    with patch("rcof.link.coding.CHECKS", {}):
        soft = link(design, frames=FRAMES)
    best, (setup,) = (
        link(design, frames=2 * FRAMES),
        set_up([design], {"shaping": "best", "length": 4096}),
    )
    quantized = rcof.rate(scheme + ":quantizer=trellis" * design.compressed, H, **point)
    any_p = replace(setup, model=replace(setup.model, p=251)).supported.mean()
    delivered = [rows["delivered_rate"].mean() for rows in (hard, soft, best)]
    losses = -np.diff([design.rate, quantized, any_p, setup.supported.mean(), delivered[-1]])
    return design.rate, *delivered, *losses, best["fer"].mean(), best["shaping"][0] == "trellis"


def delivered():
    with ProcessPoolExecutor(2) as pool:
        for scheme, model, snr_db, fronthaul, direction, count in CASES:
            point = {"snr_db": snr_db, "fronthaul": fronthaul, "direction": direction}
            channels = rcof.draw_channels(model, count)
            rows = pool.map(partial(stages, scheme, point), range(count), channels)
            *rates, lost, shaped = np.mean(list(rows), axis=0)
            where = f"{model.partition(':')[0]}, {snr_db} dB, R0 = {fronthaul}"
            yield where, f"`{scheme}`", *(f"{x:.2f}" for x in rates), f"{lost:.2%}", f"{shaped:.0%}"


def least_gap(code):
    """At which at most one frame in a hundred is lost."""
    low, high = 0.08, 0.56
    while high - low > 0.015:
        gap = (low + high) / 2
        low, high = (
            (low, gap) if frame_errors(code, gap, 100, 2, give_up=1)[0] <= 1 else (gap, high)
        )
    return f"{high:.2f}"


def nested():
    for p, top, rate in [
        *((7, 2.1, rate) for rate in (1.8, 1.2, 0.5)),
        *((19, 3.2, rate) for rate in (2.8, 2, 1)),
        *((19, 1.8, rate) for rate in (1, 0.4)),
        (37, 3, 1.05),
        *((67, top, 1.05) for top in (2.4, 3.3)),
        (67, 1.8, 1.5),
        (19, 4, 1),  # these two are outside the range that is promised
        (67, 2.4, 0.4),
    ]:
        outer = rcof.codes.ldpc(p, 4096, top, seed=1)
        inner = subcode(outer, dimension(p, 4096, rate), 1, sharing=True)
        yield p, top, rate, least_gap(inner), least_gap(rcof.codes.ldpc(p, 4096, rate, seed=1))


def main():
    rates, losses = (
        ["design", "cube", "cube, soft", "best"],
        ["quantiser", "shaping", "field", "code"],
    )
    table("Delivered", ["network", "scheme", *rates, *losses, "frames lost", "shaped"], delivered())
    table("Nested codes", ["p", "within a code of rate", "rate", "gap", "gap alone"], nested())
