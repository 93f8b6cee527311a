"""Runs a command, and prints its time and the peak memory of all its processes together. Linux only.

Usage: python tests/benchmarks/peak_memory.py COMMAND...
"""

import resource
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path


def resident_bytes(pid):
    """Pages that processes share are counted for each, so this errs on the high side."""
    size = 0
    with suppress(OSError):
        size += int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize()
        for children in Path(f"/proc/{pid}/task").glob("*/children"):
            size += sum(map(resident_bytes, children.read_text().split()))
    return size


started, peak = time.monotonic(), 0
process = subprocess.Popen(sys.argv[1:])
while process.poll() is None:
    peak = max(peak, resident_bytes(process.pid))
    time.sleep(0.2)
# A short peak of one process may fall between two looks.
peak = max(peak, 1024 * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
print(f"{time.monotonic() - started:.0f} s, peak memory {peak / 1e9:.2f} GB", file=sys.stderr)
sys.exit(process.returncode)
