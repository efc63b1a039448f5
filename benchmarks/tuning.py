"""What the searches cost per channel, and how that grows with the antennas. All complex."""

import tracemalloc

import rcof
from benchmarks.harness import duration, table, timed

SCHEMES = ("rcof:tuned", "czf:tuned", "cifbf:tuned", "czf:multivariate", "cifbf:multivariate")
SCHEMES += ("cdpc:multivariate", "sharing", "rcof:shared")
# model, SNR in dB, R0, unit size, channels
CASES = [
    ("rayleigh:users=2:antennas=2", 20, 4, 1, 400),
    ("rayleigh:users=4:antennas=4", 20, 4, 1, 400),
    ("rayleigh:users=8:antennas=8", 20, 4, 1, 40),
    ("cell-free:users=8:antennas=16:side=300", 114, 4, 1, 20),
    ("cell-free:users=16:antennas=64:side=500", 114, 2, 1, 4),
    ("cell-free:users=40:antennas=400:unit-size=4", 114, 2, 4, 1),
]


def costs():
    for model, snr_db, fronthaul, unit_size, count in CASES:
        H, point = rcof.draw_channels(model, count), {"snr_db": snr_db, "fronthaul": fronthaul}
        point["unit_size"], cells = unit_size, []
        for scheme in SCHEMES:
            rcof.rate(scheme, H[0, :2, : 2 * unit_size], **point)
            seconds = timed(lambda s=scheme, H=H, p=point: rcof.rate(s, H, **p), repeats=1)[1]
            cells.append(duration(seconds / count))
        yield f"{H.shape[1]} by {H.shape[2]}", fronthaul, *cells


def growth():
    """Ten users, with the same density of units, and so the same kind of channel."""
    for scheme in ("czf:tuned", "czf:multivariate", "cifbf:multivariate", "sharing", "rcof:shared"):
        measured = []
        for antennas, side in ((40, 316), (400, 1000)):
            H = rcof.draw_channels(
                f"cell-free:users=10:antennas={antennas}:unit-size=4:side={side}", 4
            )

            def work(H=H, scheme=scheme):
                return rcof.design(scheme, H, snr_db=114, fronthaul=2, unit_size=4, axes="bua")

            seconds = timed(work, repeats=2)[1] / len(H)
            tracemalloc.start()
            work()
            measured.append((seconds, tracemalloc.get_traced_memory()[1]))
            tracemalloc.stop()
        (short, small), (long, large) = measured
        yield (
            f"`{scheme}`",
            duration(short),
            duration(long),
            f"{long / short:.1f}x",
            f"{large / small:.1f}x",
        )


def main():
    table("Cost per channel", ["K by L", "R0", *(f"`{s}`" for s in SCHEMES)], costs())
    table("Ten times the antennas", ["scheme", "L = 40", "L = 400", "time", "memory"], growth())
