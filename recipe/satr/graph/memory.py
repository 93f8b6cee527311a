"""Refusing a graph that would not fit in memory, before minutes are spent on it."""

import os
from contextlib import suppress
from pathlib import Path

from satr.base.errors import SatrError

_BYTES_FOR_EACH_ARC = 1000  # of G, at the peak; docs/results.md has a measurement


def require_memory(g: Path, arcs: int, gigabytes: float | None, factor: float = 1) -> None:
    """`factor` is the graph's size against one for CTC."""
    each = _BYTES_FOR_EACH_ARC * factor
    available = gigabytes * 1e9 if gigabytes else available_bytes()
    if arcs * each > available:
        raise SatrError(
            g,
            f"has {arcs:,} arcs: its graph would take about {arcs * each / 1e9:.2g} GB to build, "
            f"and there are {available / 1e9:.2g} GB.",
            f"Prune the first pass, with ./run.sh --first-pass-size {int(available / each / 2)} or with "
            "satr lm prune, and rescore with the whole model.",
        )


def available_bytes() -> int:
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError, IndexError):
        limits.append(int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) * 1024)
    # A container or a cluster's job may allow less than the machine has.
    with suppress(OSError):
        group = Path("/sys/fs/cgroup" + Path("/proc/self/cgroup").read_text().rpartition("::")[2].strip())
        for folder in group, *group.parents:
            with suppress(OSError, ValueError):
                limits.append(int((folder / "memory.max").read_text()))
    return min(limits)
