"""Kill a tiny run at random moments until it finishes, and compare its results with an unbroken run's.

Usage, from the recipe's folder: .venv/bin/python -m tests.benchmarks.kill_soak [--rounds N] [--seed N]
A round takes a few minutes.
"""

import argparse
import os
import random
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from tests.interruptions import TinyRun
from tests.processes import marked

VICTIMS = "the group", "run.sh", "one process", "every process", "Ctrl-C"


def strike(tiny, process, victim, chance):
    """Only processes of this run, known by its mark, are touched."""
    own = sorted(marked(tiny.mark))
    group, number = [-process.pid], signal.SIGINT if victim == "Ctrl-C" else signal.SIGKILL
    chosen = {
        "run.sh": [process.pid],
        "one process": chance.sample(own, bool(own)),
        "every process": group + own,
    }
    for pid in chosen.get(victim, group):
        with suppress(ProcessLookupError):
            os.kill(pid, number)


def soak(tiny, chance, kills):
    longest, reached = 3.0, 0
    while True:
        process, victim = tiny.start(), chance.choice(VICTIMS)
        with suppress(subprocess.TimeoutExpired):
            process.wait(chance.uniform(0.1, longest))
        if process.poll() is None:
            strike(tiny, process, victim, chance)
        ended = tiny.wait(process)
        if not ended.returncode:
            return ended
        stage = int((re.findall(r"== Stage (\d+)", ended.stderr) or [0])[-1])
        kills[stage] += 1
        # Longer while it is stuck, so that the slowest step gets through.
        longest, reached = (3.0 + stage / 3, stage) if stage > reached else (longest + 0.5, reached)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance, kills, started = random.Random(options.seed), Counter(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        twin = TinyRun(Path(folder, "unbroken"))
        unbroken = twin.run()
        if unbroken.returncode:
            sys.exit(unbroken.stderr)
        for number in range(options.rounds):
            tiny = TinyRun(Path(folder, f"round {number}"))
            ended = soak(tiny, chance, kills)
            if ended.stdout != unbroken.stdout or tiny.results() != twin.results():
                different = {name for name, _ in tiny.results().items() ^ twin.results().items()}
                sys.exit(f"Round {number + 1} ended differently: {sorted(different)}")
    print(f"{kills.total()} kills in {time.monotonic() - started:.0f} s, and the same results.")
    print("By stage:", dict(sorted(kills.items())))


if __name__ == "__main__":
    main()
