"""Frame scores and a graph to a lattice."""

import logging
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.decode import _native
from satr.formats.matrices import Frames
from satr.graph.stored import REBUILD, Graph
from satr.lattice._native import Lattice
from satr.lattice.settings import Beams, Weights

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
        transitions = self.graph.transitions
        labels = len(transitions or self.graph.labels)
        if log_posteriors.shape[1] != labels or not (log_posteriors < np.inf).all():
            cause = f"needs a log posterior for each of {labels} labels in each frame."
            raise SatrError(f'line "{key}"', cause)
        scores = scaled_likelihoods(log_posteriors, self.log_priors, self.weights.alpha)
        if transitions and any(self.weights.move_costs):
            scores -= np.array(self.weights.move_costs, np.float32)[transitions.move]
        # An unknown word at a line's end often leaves only unfinished words within the beam.
        for beam in self.beams.beam, 2 * self.beams.beam:
            lattice, is_complete = self._search(scores, beam)
            if is_complete:
                return lattice
        logger.warning(f'line "{key}": no path reached a final state, so it gets the best partial one.')
        return lattice

    def _search(self, scores: Frames, beam: float) -> tuple[Lattice, bool]:
        fst, weights, beams = self.graph.fst, self.weights, self.beams
        graph = fst.states.view(np.uint8), fst.arcs.view(np.uint8), fst.start, len(self.graph.words)
        try:
            return _native.decode(
                *graph, scores, weights.lm_weight, weights.penalty, beam, beams.lattice_beam, beams.max_active
            )
        except ValueError as error:
            raise SatrError(self.graph.directory, f"{error}.", REBUILD) from None
