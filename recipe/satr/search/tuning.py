"""Choosing the language-model weight, the penalty and alpha on the development set's lattices."""

import logging
from collections.abc import Mapping
from dataclasses import astuple, replace
from itertools import product
from pathlib import Path

import numpy as np

from satr.errors import SatrError
from satr.files import write_lines
from satr.scoring.counts import Errors, character_errors, word_errors
from satr.search.lattices import DecodeDirectory
from satr.search.settings import Weights

logger = logging.getLogger(__name__)

_LM_WEIGHTS = 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1.0, 1.25, 1.5, 2.0
_PENALTIES = -2.0, -1.5, -1.0, -0.5, 0.0, 0.5, 1.0, 2.0
_ALPHAS = 0.0, 0.15, 0.3, 0.45, 0.6, 0.75
_MEASURES = {"WER": word_errors, "CER": character_errors}


def tune(directory: Path, references: Mapping[str, str], measure: str, alpha: float | None = None) -> Weights:
    """The best by `measure`, "WER" or "CER". Writes the files wer_<lm weight>_<penalty>, at its alpha."""
    lattices = DecodeDirectory.open(directory)
    points = list(product(_LM_WEIGHTS, _PENALTIES, _ALPHAS if alpha is None else [alpha]))
    grid = np.array(points, np.float32)
    counts = {name: np.zeros((len(points), 4), np.int64) for name in _MEASURES}

    def add(reference: str, texts: list[str], chosen: list[int]) -> None:
        for name, count in _MEASURES.items():
            errors = {text: astuple(count(reference, text)) for text in set(texts)}
            counts[name] += np.array([errors[text] for text in texts])[chosen]

    unread = dict(references)
    for key, lattice in lattices:
        if key in unread:
            paths, chosen = lattices.reader.best_for_each(lattice, grid)
            add(unread.pop(key), [lattices.reader.text(path) for path in paths], chosen)
    if len(unread) == len(references):
        raise SatrError(
            directory, "has none of the reference's lines.", "Give the text of the set that was decoded."
        )
    for reference in unread.values():
        add(reference, [""], [0] * len(points))

    # A small set has many ties. Of those, take what is nearest to the weights of the search.
    searched = lattices.reader.searched_with
    distance = abs(grid - astuple(searched)[:3]).sum(1)
    best = points[np.lexsort((distance, counts[measure][:, 1:].sum(1)))[0]]
    for i, (lm_weight, penalty, own_alpha) in enumerate(points):
        if own_alpha == best[2]:
            summaries = (Errors(*counts[name][i].tolist()).summary(name) for name in _MEASURES)
            write_lines(directory / f"wer_{lm_weight}_{penalty}", summaries)
    logger.info(
        f"{directory}: the best {measure} has LM weight {best[0]}, penalty {best[1]} and alpha {best[2]}."
    )
    return replace(searched, lm_weight=best[0], penalty=best[1], alpha=best[2])
