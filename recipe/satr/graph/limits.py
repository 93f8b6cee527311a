"""Giving OpenFst a process of its own, with limits.

A well-formed L or G with one wrong label may have no deterministic equal, and OpenFst then never stops.
"""

import multiprocessing
import os
import resource
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

import pywrapfst

from satr.base.errors import SatrError
from satr.graph.memory import available_bytes

T = TypeVar("T")

# Processor time. A graph takes about 25 microseconds for each arc of G.
LEAST_SECONDS, _SECONDS_FOR_EACH_ARC = 20, 5e-4


def confined(build: Callable[[], T], lang: Path, arcs: int) -> T:
    """What `build` returns. `arcs` are those of L and G."""
    seconds, memory = round(LEAST_SECONDS + arcs * _SECONDS_FOR_EACH_ARC), available_bytes()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(build, sender, seconds, memory))
    child.start()
    sender.close()
    try:
        result: T | Exception = receiver.recv()
    except EOFError:
        result = SatrError(
            lang,
            f"gives no graph within {seconds} s and {memory / 1e9:.1f} GB: L or G is damaged, or too large.",
            "Make it again with stage 4. If that does not help, prune the first pass.",
        )
    finally:
        child.kill()
        child.join()
        receiver.close()
    if isinstance(result, Exception):
        raise result
    return result


def _run(build: Callable[[], T], sender: Connection, seconds: int, memory: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent ends us
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # OpenFst would report its trouble for every state
    mapped = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    for kind, most in (
        (resource.RLIMIT_CPU, seconds),
        (resource.RLIMIT_AS, mapped + memory),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError):  # the limit is lower already
            resource.setrlimit(kind, (most, most))
    try:
        sender.send(build())
    except (pywrapfst.FstError, MemoryError):
        pass
    except Exception as error:
        sender.send(error)
