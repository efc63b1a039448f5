"""Timing, and the tables that the benchmarks print."""

import contextlib
import os
import subprocess
import sys
import time


def timed(work, prepare=tuple, repeats=5):
    """The result of `work(*prepare())`, and its least time. `prepare` is not timed."""
    best = float("inf")
    for _ in range(repeats):
        arguments = prepare()
        began = time.perf_counter()
        result = work(*arguments)
        best = min(best, time.perf_counter() - began)
    return result, best


def command(*arguments, env=None):
    """Run `rcof` in a fresh process. Returns its seconds, and its peak memory in MB."""
    line = [sys.executable, "-m", "rcof", *map(str, arguments)]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    began = time.perf_counter()
    child = subprocess.Popen(line, env=os.environ | (env or {}), **quiet)
    peak = 0
    while child.poll() is None:
        # Not the child's rusage, which starts from the size of this process.
        with contextlib.suppress(OSError), open(f"/proc/{child.pid}/status") as status:
            peak = max([peak, *(int(row.split()[1]) for row in status if row.startswith("VmHWM"))])
        time.sleep(0.005)
    if child.returncode:
        raise RuntimeError(f"{' '.join(line)} failed")
    return time.perf_counter() - began, peak / 1024


def duration(seconds):
    for unit, size in (("s", 1), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)):
        if seconds >= size * 0.9995 or unit == "ns":
            return f"{seconds / size:.3g} {unit}"


def table(title, headers, rows):
    """Print Markdown, a row at a time as they are measured."""
    print(f"\n## {title}\n\n| {' | '.join(headers)} |\n|{'---|' * len(headers)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
