"""Re-estimation, by Viterbi or by Baum-Welch, and growth to a number of densities."""

import logging
from dataclasses import replace

import numpy as np

from satr.hmm.model import Hmm
from satr.hmm.statistics import Lines, Method, Statistics

logger = logging.getLogger(__name__)

_INERTIA = 3.0  # frames
_LEAST_MOVE = 1e-20
_PASSES_FOR_EACH_SIZE = 2


def reestimate(
    model: Hmm, lines: Lines, passes: int, method: Method | None = None, inertia: float = _INERTIA
) -> tuple[Hmm, Statistics]:
    """The new model, and the statistics that it was estimated from. By default, by its paper's method."""
    method = method or ("viterbi" if model.is_paired else "baum-welch")
    for _ in range(passes):
        found = lines.gather(model, method)
        score = "" if method == "uniform" else f": {found.score / found.sums[:, 0].sum():.3f} nats a frame"
        logger.info(f"{method}, {len(model.mixtures):,} mixtures, {len(found.sums):,} densities{score}")
        model = replace(model, mixtures=model.mixtures.estimated(found.sums, inertia))
        if not model.is_paired:
            taken = np.maximum(found.moves + inertia * np.exp(model.moves), _LEAST_MOVE)
            model = replace(model, moves=np.log(taken / taken.sum(1, keepdims=True)).astype(np.float32))
    return model, found


def grow(model: Hmm, lines: Lines, densities: int) -> Hmm:
    """Double the mixtures, as far as their data goes, until they may have that many densities."""
    model, found = reestimate(model, lines, _PASSES_FOR_EACH_SIZE)
    size = int(model.mixtures.sizes.max())
    while size < densities:
        size = min(2 * size, densities)
        model = replace(model, mixtures=model.mixtures.split(found.sums[:, 0], size))
        model, found = reestimate(model, lines, _PASSES_FOR_EACH_SIZE + (size == densities))
    return model
