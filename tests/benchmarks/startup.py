"""How long `satr --help` takes, and `satr score` on 1,000 lines, against a Python that does nothing.

Usage: python tests/benchmarks/startup.py [RUNS]
"""

import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from satr.formats.tables import write_table

runs = int(sys.argv[1]) if sys.argv[1:] else 15
satr = Path(sys.executable).with_name("satr")
chance = random.Random(0)


def word():
    return "".join(chance.choices("ابتثجحخدذرزسشصضطظعغفقكلمنهوي", k=chance.randint(2, 7)))


def seconds(command):
    started, before = time.perf_counter(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


with tempfile.TemporaryDirectory() as scratch:
    ref, hyp = Path(scratch, "ref"), Path(scratch, "hyp")
    lines = {f"line{n}": [word() for _ in range(11)] for n in range(1000)}
    write_table(ref, {key: " ".join(words) for key, words in lines.items()})
    write_table(hyp, {k: " ".join(w if chance.random() < 0.75 else word() for w in lines[k]) for k in lines})
    commands = {
        "python -c pass": [sys.executable, "-c", "pass"],
        "satr --help": [satr, "--help"],
        "satr score, 1,000 lines": [satr, "score", ref, hyp],
    }
    for name, command in commands.items():
        wall, processor = map(statistics.median, zip(*(seconds(command) for _ in range(runs)), strict=True))
        print(f"{name}: {wall:.3f} s ({processor:.3f} s of CPU), the median of {runs}")
