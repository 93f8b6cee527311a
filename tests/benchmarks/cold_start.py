"""`satr recognize --model urdu` against another installation of satr, such as the last release, in turns:
the time and the memory of one line from a cold start, and the lines per second of a folder of LINES.

Usage: python tests/benchmarks/cold_start.py OTHER/bin/satr LINE_IMAGE [LINES]
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path


def run(satr, images):
    """Seconds, megabytes at the peak, and lines."""
    started = time.perf_counter()
    process = subprocess.Popen([satr, "recognize", "--model", "urdu", images], stdout=subprocess.PIPE)
    lines = process.stdout.read().count(b"\n")
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / 1024, lines


programs = Path(sys.executable).with_name("satr"), sys.argv[1]
for images, rounds in zip(sys.argv[2:], (7, 3), strict=False):
    turns = [[run(satr, images) for satr in programs] for _ in range(rounds)]
    ours, theirs = ([*map(statistics.median, zip(*runs, strict=True))] for runs in zip(*turns, strict=True))
    for name, (seconds, megabytes, lines) in ("this satr", ours), ("the other", theirs):
        print(
            f"{name}: {lines} lines in {seconds:.2f} s ({lines / seconds:.1f} a second), {megabytes:.0f} MB"
        )
    print(
        f"{ours[0] / theirs[0]:.2f} of the time and {ours[1] / theirs[1]:.2f} of the memory, in {rounds} runs"
    )
