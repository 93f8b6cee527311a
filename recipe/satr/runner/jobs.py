"""Running an array of jobs on this machine, called as Kaldi's run.pl is."""

import os
import sys
from collections import deque

from satr.base.progress import Progress
from satr.runner.arrays import Array, failure
from satr.runner.processes import Children, Ended, Line

_USAGE = """\
Usage: run_jobs.sh [options] [JOB=1:N] <log> <program> <argument>...

Runs the program once for each number, which replaces JOB in the log's name and in the arguments.
The arguments stay words: no shell reads them.

Options:
  --max-jobs-run N   jobs at a time [default: as many as fit the cores]
  --num-threads N    threads of each job
Options meant for a cluster, such as --mem 4G and --gpu 1, are passed over."""


def run_jobs(words: list[str]) -> int:
    if words[:1] in (["--help"], ["-h"]):
        print(_USAGE)
        return 0
    array = Array.parse("run_jobs.sh", words, _USAGE)
    jobs = {array.log_of(number): array.command_of(number) for number in array.numbers}
    threads = array.number_in("--num-threads", 1)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    at_once = array.number_in("--max-jobs-run", max(cores // threads, 1))
    environment = {"OMP_NUM_THREADS": str(threads)} if "--num-threads" in array.options else {}

    waiting = deque(jobs.items())
    shares = dict.fromkeys(jobs, 0.0)
    failed = []
    with Children() as children, Progress(array.title, len(jobs)) as progress:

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
        raise failure("run_jobs.sh", [log for log in jobs if log in failed], len(jobs))
    return 0
