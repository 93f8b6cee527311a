"""Runs commands in turns, so that a machine whose speed drifts is as quick for one as for another."""

import os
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


def _signal(process, number):
    if process.poll() is None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, number)
