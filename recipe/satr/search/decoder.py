"""Frame scores and a graph to a lattice."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.errors import SatrError
from satr.graph.stored import REBUILD, Graph
from satr.search import _native
from satr.search._native import Lattice
from satr.search.frames import Frames
from satr.search.settings import Beams, Weights

logger = logging.getLogger(__name__)


def scaled_likelihoods(log_posteriors: Frames, log_priors: NDArray[np.float32], alpha: float) -> Frames:
    """Divide by prior ** alpha, since the search wants p(x | state) (Bluche 2014, IV.B)."""
    return log_posteriors - alpha * log_priors


@dataclass(frozen=True)
class Decoder:
    graph: Graph
    log_priors: NDArray[np.float32]
    weights: Weights
    beams: Beams

    def decode(self, key: str, log_posteriors: Frames) -> Lattice:
        """`key` names the line in messages."""
        fst, labels = self.graph.fst, len(self.graph.labels)
        if log_posteriors.shape[1] != labels or not (log_posteriors < np.inf).all():
            raise SatrError(
                f'line "{key}"', f"needs a log posterior for each of {labels} labels in each frame."
            )
        try:
            lattice, is_complete = _native.decode(
                fst.states.view(np.uint8),
                fst.arcs.view(np.uint8),
                fst.start,
                len(self.graph.words),
                scaled_likelihoods(log_posteriors, self.log_priors, self.weights.alpha),
                self.weights.lm_weight,
                self.weights.penalty,
                self.beams.beam,
                self.beams.lattice_beam,
                self.beams.max_active,
            )
        except ValueError as error:
            raise SatrError(self.graph.directory, f"{error}.", REBUILD) from None
        if not is_complete:
            logger.warning(f'line "{key}": no path reached a final state, so it gets the best partial one.')
        return lattice
