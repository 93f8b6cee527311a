"""Calibrating search on the development set: a scale for the posteriors, and two logistic regressions."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple
from operator import mul

import numpy as np
from numpy.typing import NDArray

from satr.index.entries import kept_spots
from satr.index.evaluation import Transcripts
from satr.index.matching import NEAR, near_offset
from satr.index.spellings import near_spellings
from satr.index.spots import Spot
from satr.lattice.calibration import Calibration, evidence
from satr.scoring.search import Detection, average_precision

Floats = NDArray[np.float64]
Spots = Mapping[str, Sequence[Spot]]  # by line

_SCALES = 1.0, 0.7, 1.4, 0.5  # times the one to start from, which wins a tie
_LEAST_GAIN = 0.002  # of average precision, for another scale to be chosen
# A word is known to be somewhere in the lines that it is sought in, which says more the fewer they are.
_PART = 400
_PULL = 3.0  # towards the starting weights, which keeps a small set from spoiling them
_NEWTON_STEPS = 25


def calibrate(
    spots_at: Callable[[float], Spots], texts: Mapping[str, str], start: Calibration
) -> Calibration:
    """`spots_at` takes a scale. Each part of the lines is searched for all the words of its texts."""
    keys, count = sorted(texts), max(round(len(texts) / _PART), 1)
    runs = (keys[n * len(keys) // count : (n + 1) * len(keys) // count] for n in range(count))
    parts = [Transcripts({key: texts[key] for key in run}) for run in runs]
    best = None
    for factor in _SCALES:
        scale = round(start.scale * factor, 3)
        spots = {key: kept_spots(found) for key, found in spots_at(scale).items() if key in texts}
        weights, precision = _fit_words(spots, parts, np.array(astuple(start)[1:5]))
        if not best or precision > best[0] + _LEAST_GAIN:
            best = precision, scale, weights, spots
    assert best
    _, scale, weights, spots = best
    rows = [row for part in parts for row in _near_misses(spots, part, weights, start.near_cost)]
    offsets, costs, is_right = np.array(rows, float).reshape(-1, 3).T
    near = logistic_regression(
        np.c_[np.ones(len(costs)), costs], is_right, np.array(astuple(start)[5:]), offsets
    )
    return Calibration(scale, *np.r_[weights, near].round(3).tolist())


def logistic_regression(
    terms: Floats, is_right: Floats, start: Floats, offsets: Floats | float = 0.0
) -> Floats:
    """By Newton's method, with steps that are kept short."""
    weights, terms = start.astype(float), terms.reshape(-1, len(start))
    for _ in range(_NEWTON_STEPS):
        chance = 1 / (1 + np.exp(-(terms @ weights + offsets).clip(-30, 30)))
        slope = terms.T @ (chance - is_right) + _PULL * (weights - start)
        curvature = (terms.T * (chance * (1 - chance))) @ terms + _PULL * np.eye(len(start))
        step = np.linalg.solve(curvature, slope)
        weights -= step / max(abs(terms @ step).max(initial=0) / 3, 1)
    return weights


def _fit_words(spots: Spots, parts: Sequence[Transcripts], start: Floats) -> tuple[Floats, float]:
    """And the average precision that the weights give."""
    rows, is_right, targets = [], [], 0
    for part in parts:
        queries = set(part.words(1))
        for key, words in part.terms.items():
            likeliest = {spot.term: spot for spot in reversed(spots.get(key, ())) if spot.term in queries}
            rows += [evidence(spot.posterior, len(term), spot.cost) for term, spot in likeliest.items()]
            is_right += [term in words for term in likeliest]
            targets += len(queries.intersection(words))
    terms = np.array(rows).reshape(-1, len(start))
    weights = logistic_regression(terms, np.array(is_right, float), start)
    detections = [Detection("", odds, right) for odds, right in zip(terms @ weights, is_right, strict=True)]
    return weights, average_precision(detections, max(targets, 1))


def _near_misses(
    spots: Spots, part: Transcripts, weights: Floats, cost_weight: float
) -> Iterator[tuple[float, ...]]:
    """Where a lattice lacks a query: its best near spelling's log odds and cost, and whether it is right."""
    by_term, own = defaultdict(list), weights.tolist()
    for key in part.terms:
        for spot in spots.get(key, ()):
            terms = evidence(spot.posterior, len(spot.term), spot.cost)
            by_term[spot.term].append((key, NEAR[1] * sum(map(mul, own, terms)), terms[3]))
    for query in part.words():
        lines: dict[str, tuple[float, float, float]] = {}
        spellings = near_spellings(query)
        for spelling in spellings.keys() & by_term.keys():
            for key, odds, cost in by_term[spelling]:
                offset = odds + near_offset(len(query), spellings[spelling])
                candidate = offset + cost_weight * cost, offset, cost
                lines[key] = max(lines.get(key, candidate), candidate)
        exact = {key for key, _, _ in by_term.get(query, ())}
        yield from ((*line[1:], query in part.terms[key]) for key, line in lines.items() if key not in exact)
