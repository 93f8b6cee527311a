"""Intervals and the probability of improvement, by resampling lines (Bisani and Ney, 2004)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.scoring.counts import ErrorCounts

_SAMPLES = 10_000
_DRAWS_AT_ONCE = 1 << 20


@dataclass(frozen=True)
class Comparison:
    """The 95% interval of the second error rate less the first, and the chance that it is negative."""

    low: float
    high: float
    probability_of_improvement: float


def interval(lines: Sequence[ErrorCounts]) -> tuple[float, float]:
    """The 95% interval of the error rate."""
    return _middle(_resampled_rates([line.errors for line in lines], lines))


def compare(first: Sequence[ErrorCounts], second: Sequence[ErrorCounts]) -> Comparison:
    """Both systems are scored on the same lines, and each sample draws the same ones from both."""
    changes = _resampled_rates([b.errors - a.errors for a, b in zip(first, second, strict=True)], first)
    return Comparison(*_middle(changes), float(np.mean(changes < 0)))


def _resampled_rates(errors: Sequence[int], lines: Sequence[ErrorCounts]) -> NDArray[np.float64]:
    wrong, length = np.array(errors), np.array([line.reference for line in lines])
    generator = np.random.default_rng(0)  # so that the same files give the same figures
    step = max(_DRAWS_AT_ONCE // len(lines), 1)
    rates = np.empty(_SAMPLES)
    for start in range(0, _SAMPLES, step):
        drawn = generator.integers(len(lines), size=(min(step, _SAMPLES - start), len(lines)))
        rates[start : start + step] = 100 * wrong[drawn].sum(1) / length[drawn].sum(1).clip(min=1)
    return rates


def _middle(rates: NDArray[np.float64]) -> tuple[float, float]:
    low, high = np.percentile(rates, [2.5, 97.5])
    return float(low), float(high)
