"""How close the codes come to log2 p - H(z~) with at most one frame in a hundred lost."""

import math

import rcof
from benchmarks.harness import table
from benchmarks.noise_channel import frame_errors
from rcof.codes.degrees import measured_gap

# Long codes fail slowly, so each starts from a gap near its limit: (p, rate) -> gap.
LONG = {(7, 1): 0.07, (7, 1.5): 0.1, (17, 2): 0.11, (251, 6): 0.12}
# The rates fall between those that the degree search used, and the seeds are not its seeds.
CASES = [
    *((7, 4096, rate) for rate in (0.5, 1, 1.5, 2, 2.4)),
    *((17, 4096, rate) for rate in (0.5, 1, 2, 3, 3.5)),
    *((251, 4096, rate) for rate in (1, 2, 3.5, 5, 6, 7)),
    *((p, 32768, rate) for p, rate in LONG),
]
STEP = 0.01


def rows():
    for p, length, rate in CASES:
        code = rcof.codes.ldpc(p, length, rate, seed=1)
        frames = 1000 if p < 100 and length == 4096 else 300

        def attempt(gap, code=code, frames=frames):
            return frame_errors(code, gap, frames, seed=2, give_up=frames // 100)[0]

        gap = measured_gap(p, rate / math.log2(p)).round(2) if length == 4096 else LONG[p, rate]
        lost = attempt(gap)
        quick = length == 4096 and (p < 100 or rate > 4)
        if quick and lost <= frames // 100:
            while (fewer := attempt(gap - STEP)) <= frames // 100:
                gap, lost = gap - STEP, fewer
        while lost > frames // 100:
            gap += STEP
            lost = attempt(gap)
        yield p, length, rate, f"{gap:.2f}", f"{lost} of {frames}"


def main():
    table("Codes", ["p", "length", "rate", "gap", "frames lost"], rows())
