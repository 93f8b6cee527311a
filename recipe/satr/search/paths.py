"""Reading a lattice's paths as text, under any weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satr.script.labelset import LabelSet
from satr.script.pieces import is_open, spaced
from satr.search._native import Lattice, Path
from satr.search.ctm import Word
from satr.search.hypotheses import Hypothesis
from satr.search.settings import Weights

# Posteriors from whole costs are too sure of themselves.
_POSTERIOR_SCALE = 0.7


@dataclass(frozen=True)
class PathReader:
    """What a lattice's numbers mean."""

    words: list[str]
    labels: LabelSet
    log_priors: NDArray[np.float32]
    searched_with: Weights  # the optical costs hold its alpha

    @cached_property
    def is_open(self) -> bool:
        return is_open(self.words)

    def nbest(self, lattice: Lattice, weights: Weights, count: int) -> list[Path]:
        return self._with_alpha(lattice, weights).nbest(weights.lm_weight, weights.penalty, count)

    def best_for_each(self, lattice: Lattice, grid: NDArray[np.float32]) -> tuple[list[Path], list[int]]:
        """The different best paths, and which one each row of LM weight, penalty and alpha has."""
        return lattice.best_for_each(
            grid - np.array([0, 0, self.searched_with.alpha], np.float32), self.log_priors
        )

    def text(self, path: Path) -> str:
        return self._hypothesis(path).text()

    def best_words(self, lattice: Lattice, weights: Weights) -> list[Word]:
        """The best path, with confidences from the lattice's posteriors."""
        lattice = self._with_alpha(lattice, weights)
        for path in lattice.nbest(weights.lm_weight, weights.penalty, 1):
            posteriors = lattice.frame_posteriors(
                weights.lm_weight, weights.penalty, _POSTERIOR_SCALE, path.labels
            )
            return self._hypothesis(path).words(np.array(posteriors))
        return []

    def _with_alpha(self, lattice: Lattice, weights: Weights) -> Lattice:
        change = weights.alpha - self.searched_with.alpha
        return lattice.with_label_costs(change * self.log_priors) if change else lattice

    def _hypothesis(self, path: Path) -> Hypothesis:
        pieces: Sequence[str] = ()
        if not self.labels.has_space:
            tokens = [self.words[word] for word in path.words]
            pieces = tokens if self.is_open else list(spaced(tokens))
        return Hypothesis(self.labels, [label - 1 for label in path.labels], pieces)
