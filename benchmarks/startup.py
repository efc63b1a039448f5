"""How long a user waits before anything is computed."""

import tempfile

from benchmarks.harness import command, duration, table

SMALL = ["compare", "rayleigh:users=4:antennas=4", "--trials", 100, "--workers", 2]


def rows():
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        cases = [
            ("`rcof --help`", ["--help"], first, 5),
            ("first `compare`, default schemes", SMALL, first, 1),
            ("the same, warm", SMALL, first, 3),
            ("first `compare`, `--schemes paper`", [*SMALL, "--schemes", "paper"], second, 1),
            ("the same, warm", [*SMALL, "--schemes", "paper"], second, 3),
        ]
        for name, arguments, cache, repeats in cases:
            times = (command(*arguments, env={"NUMBA_CACHE_DIR": cache})[0] for _ in range(repeats))
            yield name, duration(min(times))


def main():
    table("Start-up", ["command", "time"], rows())
