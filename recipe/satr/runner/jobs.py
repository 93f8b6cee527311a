"""Running an array of jobs on this machine, called as Kaldi's run.pl is."""

import os
import re
import sys
from collections import deque
from pathlib import Path

from satr.errors import SatrError
from satr.progress import Progress
from satr.runner.processes import Children, Ended, Line

_USAGE = """\
Usage: run_jobs.sh [options] [JOB=1:N] <log> <program> <argument>...

Runs the program once for each number, which replaces JOB in the log's name and in the arguments.
The arguments stay words: no shell reads them.

Options:
  --max-jobs-run N   jobs at a time [default: as many as fit the cores]
  --num-threads N    threads of each job
Options meant for a cluster, such as --mem 4G and --gpu 1, are passed over."""

_RANGE = re.compile(r"([A-Za-z_]\w*)=(\d+)(?::(\d+))?")
_LINES_SHOWN = 12


def run_jobs(words: list[str]) -> int:
    if words[:1] in (["--help"], ["-h"]):
        print(_USAGE)
        return 0
    options, jobs = _parse(words)
    threads = _count(options, "--num-threads", 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    at_once = _count(options, "--max-jobs-run", max(cores // threads, 1))
    environment = {"OMP_NUM_THREADS": str(threads)} if "--num-threads" in options else {}

    waiting = deque(jobs.items())
    shares = dict.fromkeys(jobs, 0.0)
    failed = []
    title = f"{next(iter(jobs)).name.split('.')[0]} ({len(jobs)} job{'s' * (len(jobs) > 1)})"
    with Children() as children, Progress(title, len(jobs)) as progress:

        def fill() -> None:
            while waiting and len(children.running) < at_once and not children.stopped_by:
                log, command = waiting.popleft()
                children.start(command, log, environment)

        fill()
        for child, event in children.events():
            if isinstance(event, Line):
                if event.text.startswith("warning:"):
                    print(event.text, file=sys.stderr, flush=True)
            elif isinstance(event, Ended):
                shares[child.log] = 1
                if event.code:
                    failed.append(child.log)
                fill()
            elif event.share is not None:
                shares[child.log] = event.share
            progress.update(sum(shares.values()))
    children.die_if_stopped()
    if failed:
        log = min(failed, key=list(jobs).index)
        cause = f"{len(failed)} of {len(jobs)} jobs failed. The log {log} ends:"
        raise SatrError("run_jobs.sh", cause, _tail(log))
    return 0


def _parse(words: list[str]) -> tuple[dict[str, str], dict[Path, list[str]]]:
    """The options, and each job's command by its log."""
    rest, options, array = deque(words), {}, None
    while len(rest) > 1:
        if rest[0].startswith("-"):
            name, equals, value = rest.popleft().partition("=")
            options[name] = value if equals else rest.popleft()
        elif not array and (array := _RANGE.fullmatch(rest[0])):
            rest.popleft()
        else:
            break
    if len(rest) < 2:
        raise SatrError("run_jobs.sh", "needs a log and a program.", _USAGE)
    log, *command = rest
    if not array:
        return options, {Path(log): command}
    name, numbers = array[1], range(int(array[2]), int(array[3] or array[2]) + 1)
    if not numbers or numbers[0] < 1:
        raise SatrError("run_jobs.sh", f"{array[0]} is no range of jobs.", f"Write it as {name}=1:4.")
    if len(numbers) > 1 and name not in log:
        raise SatrError(log, "would be the log of every job.", f"Put {name} in its name.")
    return options, {
        Path(log.replace(name, number)): [word.replace(name, number) for word in command]
        for number in map(str, numbers)
    }


def _count(options: dict[str, str], name: str, default: int) -> int:
    value = options.get(name, str(default))
    if not value.isdecimal() or int(value) < 1:
        raise SatrError("run_jobs.sh", f'{name} takes a whole number from 1 up, not "{value}".')
    return int(value)


def _tail(log: Path) -> str:
    with log.open(encoding="utf-8", errors="replace") as file:
        return "".join(deque((f"  {line}" for line in file), _LINES_SHOWN))
