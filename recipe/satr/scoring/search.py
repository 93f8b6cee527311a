"""How good a keyword search is: average precision, NIST's term-weighted value, and calibration."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from typing import NamedTuple

BETA = 999.9  # what a false alarm costs against a miss, in NIST's evaluations of keyword search
DECISION = 0.5  # the probability from which a hit counts as a yes

_BANDS = 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 1.0


class Detection(NamedTuple):
    query: str
    probability: float
    is_right: bool


@dataclass(frozen=True)
class SearchScores:
    """Each is at most 1."""

    pooled_precision: float  # the average precision of all hits in one ranking
    mean_precision: float  # the mean of each query's own
    actual_value: float  # the term-weighted value of the hits from DECISION on
    maximum_value: float  # and at the best threshold
    recall: float  # of all hits


class Band(NamedTuple):
    low: float
    high: float
    hits: int
    mean_probability: float
    share_right: float


def score_search(detections: Sequence[Detection], targets: Mapping[str, int], trials: int) -> SearchScores:
    """`targets` is how many lines hold each query. `trials` stands for NIST's seconds of speech.

    A query that no line holds counts in the pooled precision alone, since it has no recall.
    """
    present = {query: count for query, count in targets.items() if count}
    by_query = defaultdict(list)
    for detection in detections:
        by_query[detection.query].append(detection)

    def gain(detection: Detection) -> float:
        if not (count := present.get(detection.query)):
            return 0.0
        return (1 / count if detection.is_right else -BETA / max(trials - count, 1)) / len(present)

    value = most = 0.0
    for tied in _ranked(detections):
        value += sum(map(gain, tied))
        most = max(most, value)
    return SearchScores(
        average_precision(detections, sum(present.values())),
        sum(average_precision(by_query[query], count) for query, count in present.items()) / len(present),
        sum(gain(detection) for detection in detections if detection.probability >= DECISION),
        most,
        sum(detection.is_right for detection in detections) / sum(present.values()),
    )


def average_precision(detections: Iterable[Detection], targets: int) -> float:
    """Not interpolated. Tied hits are taken together, and a target with no hit counts as 0."""
    total, right, taken = 0.0, 0, 0
    for tied in _ranked(detections):
        new = sum(detection.is_right for detection in tied)
        right, taken = right + new, taken + len(tied)
        total += new * right / taken
    return total / targets


def calibration_bands(detections: Sequence[Detection]) -> Iterator[Band]:
    """Those that have hits."""
    for low, high in pairwise(_BANDS):
        if own := [d for d in detections if low <= d.probability and (d.probability < high or high == 1)]:
            mean, right = sum(d.probability for d in own) / len(own), sum(d.is_right for d in own) / len(own)
            yield Band(low, high, len(own), mean, right)


def _ranked(detections: Iterable[Detection]) -> Iterator[list[Detection]]:
    ranked = sorted(detections, key=lambda detection: -detection.probability)
    return (list(tied) for _, tied in groupby(ranked, lambda detection: detection.probability))
