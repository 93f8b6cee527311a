"""Runs commands in turns, so that a machine whose speed drifts is as quick for one as for another."""

import os
import select
import signal
import subprocess
import time
from contextlib import ExitStack, suppress


def in_turns(commands, turns):
    """Each has the whole machine for its seconds of `turns`, in every round. Returns the sum for each.

    The turn of one that has ended passes idly, so every command has a fixed share of the clock.
    """
    processes, spent = [], [0] * len(commands)
    with ExitStack() as stack:
        for command in commands:
            processes.append(process := subprocess.Popen(list(map(str, command)), start_new_session=True))
            stack.callback(_signal, process, signal.SIGKILL)
            _signal(process, signal.SIGSTOP)
        while any(process.poll() is None for process in processes):
            for k, (process, seconds) in enumerate(zip(processes, turns, strict=True)):
                started = time.monotonic()
                _signal(process, signal.SIGCONT)
                time.sleep(seconds)
                _signal(process, signal.SIGSTOP)
                if process.poll() is None:
                    spent[k] += time.monotonic() - started
                assert not process.returncode, f"This failed: {process.args}"
    return spent


def timed_in_turns(starters, turn, least=1, repeat=True):
    """The seconds of each run of each command, until all have run `least` times.

    A starter starts its command in a new session. In each round, a command goes on for `turn` seconds or to
    its end. With `repeat`, one that fits into a turn is run in every round, and so meets all of the drift.
    """
    runs, paused = [[] for _ in starters], {}
    with ExitStack() as stack:
        while min(map(len, runs)) < least:
            for k, start in enumerate(starters):
                if len(runs[k]) >= least and k not in paused and not (repeat and runs[k][-1] <= turn):
                    continue
                started = time.perf_counter()
                process, spent = paused.pop(k, None) or (start(), 0)
                stack.callback(_signal, process, signal.SIGKILL)
                _signal(process, signal.SIGCONT)
                has_ended = _ends_within(process, turn)
                spent += time.perf_counter() - started
                if has_ended:
                    assert not process.wait(), f"This failed: {process.args[:8]}"
                    runs[k].append(spent)
                else:
                    _signal(process, signal.SIGSTOP)
                    paused[k] = process, spent
    return runs


def _ends_within(process, seconds):
    """`Popen.wait` would notice up to 50 ms late."""
    if process.poll() is not None:
        return True
    with os.fdopen(os.pidfd_open(process.pid)) as end:
        return bool(select.select([end], [], [], seconds)[0])


def _signal(process, number):
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number)
