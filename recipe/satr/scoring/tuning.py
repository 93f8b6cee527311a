"""Choosing the language-model weight, the penalty and alpha on the development set's lattices."""

import logging
from collections.abc import Mapping
from dataclasses import astuple, replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.lattice.directory import DecodeDirectory
from satr.lattice.settings import Weights
from satr.scoring.counts import ErrorCounts, character_errors
from satr.scoring.transcripts import word_counter

logger = logging.getLogger(__name__)

_LM_WEIGHTS = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.25, 1.5, 2.0
_PENALTIES = -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0
_ALPHAS = 0.0, 0.15, 0.3, 0.45, 0.6, 0.75
_HYBRID_ALPHAS = 0.9, 1.0
_TIME_DISTORTIONS = -0.2, 0.2
_MEASURES = "WER", "CER"

_Counts = dict[str, NDArray[np.int64]]


def tune(directory: Path, references: Mapping[str, str], measure: str, alpha: float | None = None) -> Weights:
    """The best by `measure`, "WER" or "CER". Writes the files wer_<lm weight>_<penalty>, at its alpha."""
    lattices = DecodeDirectory.open(directory)
    reader, searched = lattices.reader, lattices.reader.searched_with
    is_hybrid = bool(reader.transitions and reader.log_priors.any())
    alphas = [*_ALPHAS, *_HYBRID_ALPHAS * is_hybrid]
    points = list(product(_LM_WEIGHTS, _PENALTIES, alphas if alpha is None else [alpha]))
    grid = np.array(points, np.float32)
    # A small set has many ties. Of those, take what is nearest to the weights of the search.
    distance = abs(grid - astuple(searched)[:3]).sum(1)

    def errors(counts: _Counts) -> NDArray[np.int64]:
        summed: NDArray[np.int64] = counts[measure][:, 1:].sum(1)
        return summed

    moves, counts = searched, _count(directory, lattices, references, grid, searched)
    # A GMM's transitions are trained. A hybrid's are fixed, and so are tuned here, one at a time.
    for name in ("loop_penalty", "skip_penalty") * is_hybrid:
        changes: list[dict[str, Any]] = [{name: getattr(searched, name) + step} for step in _TIME_DISTORTIONS]
        for trial in [replace(moves, **change) for change in changes]:
            theirs = _count(directory, lattices, references, grid, trial)
            if errors(theirs).min() < errors(counts).min():
                moves, counts = trial, theirs

    best = points[np.lexsort((distance, errors(counts)))[0]]
    for i, (lm_weight, penalty, own_alpha) in enumerate(points):
        if own_alpha == best[2]:
            summaries = (ErrorCounts(*counts[name][i].tolist()).summary(name) for name in _MEASURES)
            write_lines(directory / f"wer_{lm_weight}_{penalty}", summaries)
    logger.info(
        f"{directory}: the best {measure} has LM weight {best[0]}, penalty {best[1]} and alpha {best[2]}."
        + f" Loops cost {moves.loop_penalty} more, and skips {moves.skip_penalty}." * is_hybrid
    )
    return replace(moves, lm_weight=best[0], penalty=best[1], alpha=best[2])


def _count(
    directory: Path,
    lattices: DecodeDirectory,
    references: Mapping[str, str],
    grid: NDArray[np.float32],
    moves: Weights,
) -> _Counts:
    """The errors by each measure at each row of `grid`, with the time distortion penalties of `moves`."""
    reader, counts = lattices.reader, {name: np.zeros((len(grid), 4), np.int64) for name in _MEASURES}

    def add(reference: str, texts: list[str], chosen: list[int]) -> None:
        for name, count in zip(_MEASURES, (word_counter(references), character_errors), strict=True):
            errors = {text: astuple(count(reference, text)) for text in set(texts)}
            counts[name] += np.array([errors[text] for text in texts])[chosen]

    unread = dict(references)
    for key, lattice in lattices:
        if key in unread:
            paths, chosen = reader.best_for_each(reader.with_move_costs(lattice, moves), grid)
            add(unread.pop(key), [reader.text(path) for path in paths], chosen)
    if len(unread) == len(references):
        raise SatrError(
            directory, "has none of the reference's lines.", "Give the text of the set that was decoded."
        )
    for reference in unread.values():
        add(reference, [""], [0] * len(grid))
    return counts
