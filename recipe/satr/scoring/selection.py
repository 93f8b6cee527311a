"""Dropping the networks whose training went badly (Bluche 2014, III.B)."""

import logging
from collections.abc import Mapping, Sequence

from satr.scoring.bootstrap import compare
from satr.scoring.counts import ErrorCounts, total

logger = logging.getLogger(__name__)

_MORE_ERRORS, _PROBABILITY = 1.2, 0.95


def not_clearly_worse(systems: Mapping[str, Sequence[ErrorCounts]], measure: str = "wer") -> list[str]:
    """`systems` gives each one's errors on the same lines."""
    rates = {name: total(lines).rate for name, lines in systems.items()}
    best = min(rates, key=rates.__getitem__)
    kept = []
    for name, lines in systems.items():
        is_worse = rates[name] > _MORE_ERRORS * rates[best]
        if is_worse and compare(lines, systems[best]).probability_of_improvement >= _PROBABILITY:
            logger.info(
                f"{name} is dropped: its {measure.upper()} on dev is {rates[name]:.2f}, "
                f"and the best {rates[best]:.2f}."
            )
        else:
            kept.append(name)
    return kept
