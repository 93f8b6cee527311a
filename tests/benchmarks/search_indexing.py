"""The time of `satr index` against that of `satr recognize`, and the index's size for each line.

Usage: python tests/benchmarks/search_indexing.py RUNS INPUT...
"""

import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from satr.index import Index

runs, inputs = int(sys.argv[1]), sys.argv[2:]


def seconds(*arguments):
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "satr", *arguments, *inputs], check=True, capture_output=True)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


with tempfile.TemporaryDirectory() as scratch:
    rounds = [
        (*seconds("recognize"), *seconds("index", "-o", Path(scratch, str(run)))) for run in range(runs)
    ]
    with Index(Path(scratch, "0")) as index:
        lines, size = len(index.texts()), index.path.stat().st_size
reading, reading_cpu, indexing, indexing_cpu = map(statistics.median, zip(*rounds, strict=True))
print(f"{lines:,} lines, and {size / lines:,.0f} bytes for each")
print(f"reading {reading:.2f} s, indexing {indexing:.2f} s: {indexing / reading:.2f} times as long")
print(f"by CPU time, {reading_cpu:.2f} s and {indexing_cpu:.2f} s: {indexing_cpu / reading_cpu:.2f} times")
