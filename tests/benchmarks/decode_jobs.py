"""steps/decode.sh with --nj 2 against --nj 1, on one thread each: the time, and whether the lattices agree.

Usage: python tests/benchmarks/decode_jobs.py MODEL GRAPH POSTERIORS_DIR [--lines N] [--repeats N]

The lines are repeated under new keys until there are N, which take about 100 kB each in a temporary folder.
"""

import argparse
import resource
import subprocess
import tempfile
import time
from itertools import cycle
from pathlib import Path

from satr.formats.matrices import read_archive, write_archive
from satr.lattice.directory import DecodeDirectory

parser = argparse.ArgumentParser(description=__doc__)
for name in "model", "graph", "posteriors":
    parser.add_argument(name, type=Path)
parser.add_argument("--lines", type=int, default=10_000)
parser.add_argument("--repeats", type=int, default=2)
options = parser.parse_args()
step = Path(__file__).parents[2] / "steps/decode.sh"
lines = [line for path in sorted(options.posteriors.glob("*.ark")) for line in read_archive(path)]


def cpu_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def measure(posteriors, jobs):
    with tempfile.TemporaryDirectory() as folder:
        started, cpu, out = time.monotonic(), cpu_seconds(), Path(folder, "decode")
        subprocess.run([step, "--nj", str(jobs), options.model, options.graph, posteriors, out], check=True)
        seconds = time.monotonic() - started
        print(f"--nj {jobs}: {seconds:.1f} s, {cpu_seconds() - cpu:.1f} s of CPU", flush=True)
        return seconds, {line.key: line.text for line in DecodeDirectory.open(out).stored()}


with tempfile.TemporaryDirectory() as scratch:
    repeated = ((f"{n:06}-{key}", frames) for n, (key, frames) in zip(range(options.lines), cycle(lines)))
    write_archive(Path(scratch, "posteriors.1.ark"), repeated)
    runs = [(measure(scratch, 1), measure(scratch, 2)) for _ in range(options.repeats)]
speed_up = min(one[0] for one, _ in runs) / min(two[0] for _, two in runs)
agree = all(one[1] == two[1] and len(one[1]) == options.lines for one, two in runs)
verdict = "are the same" if agree else "DIFFER"
print(f"{options.lines:,} lines: {speed_up:.2f} times as fast. The lattices {verdict}.")
