"""Rescoring against the first pass: the CPU time of the two commands, on one set and one thread.

Usage: python tests/benchmarks/rescoring_speed.py MODEL GRAPH POSTERIORS_DIR LM

The first pass here is the search alone. With the network's time it would be longer.
"""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

model, graph, posteriors, lm = sys.argv[1:]


def seconds(*arguments):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run([sys.executable, "-m", "satr", *arguments], check=True, stderr=subprocess.DEVNULL)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


with tempfile.TemporaryDirectory() as scratch:
    archives = sorted(Path(posteriors).glob("*.ark"))
    first = seconds("decode", "--model", model, "--graph", graph, "--output", f"{scratch}/first", *archives)
    second = seconds("rescore", lm, f"{scratch}/first", f"{scratch}/second")
print(f"first pass {first:.1f} s, rescoring {second:.1f} s: {second / first:.2f} times as long")
