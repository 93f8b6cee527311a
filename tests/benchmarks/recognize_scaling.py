"""`satr recognize` on ten times the lines: its time and its peak memory.

Usage: python tests/benchmarks/recognize_scaling.py DATA_DIR [--lines N] -- --model DIR [other options]

The images of DATA_DIR are linked over and over into a folder of N lines, and into one of 10 N.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from itertools import cycle
from pathlib import Path

from satr.data.datadir import read_data_dir

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", type=Path)
parser.add_argument("--lines", type=int, default=1000)
split = sys.argv.index("--") if "--" in sys.argv else len(sys.argv)
options = parser.parse_args(sys.argv[1:split])
images = [line.image.absolute() for line in read_data_dir(options.data)][: options.lines]


def measure(count):
    with tempfile.TemporaryDirectory() as folder:
        for number, image in zip(range(count), cycle(images)):
            Path(folder, f"{number:06}{image.suffix}").symlink_to(image)
        command = [sys.executable, "-m", "satr", "recognize", folder, *sys.argv[split + 1 :]]
        started = time.monotonic()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
    if status:
        sys.exit("satr recognize failed.")
    cpu, peak = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    print(
        f"{count:6,} lines: {seconds:.1f} s, {cpu:.1f} s of CPU, {count / seconds:.0f} lines/s, {peak:.0f} MB"
    )
    return seconds, peak


few, many = measure(options.lines), measure(10 * options.lines)
print(f"Ten times the lines: {many[0] / few[0]:.1f} times the time, {many[1] / few[1] - 1:+.0%} peak memory.")
