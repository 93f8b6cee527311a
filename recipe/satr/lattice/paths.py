"""Reading a lattice's paths as text, under any weights."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from satr.formats.page import Word
from satr.graph.transitions import Transitions
from satr.lattice._native import Lattice, Path
from satr.lattice.confidence import LATTICE, Curve, with_confidences
from satr.lattice.hypothesis import Hypothesis
from satr.lattice.settings import Weights
from satr.script.labelset import LabelSet
from satr.script.pieces import is_open, spaced

# Posteriors from whole costs are too sure of themselves.
_POSTERIOR_SCALE = 0.35


@dataclass(frozen=True)
class PathReader:
    """What a lattice's numbers mean."""

    words: list[str]
    labels: LabelSet
    log_priors: NDArray[np.float32]
    searched_with: Weights  # the optical costs hold its alpha, and its time distortion penalties
    transitions: Transitions | None = None  # what an HMM's frames are labelled with

    @cached_property
    def is_open(self) -> bool:
        return is_open(self.words)

    def nbest(self, lattice: Lattice, weights: Weights, count: int) -> list[Path]:
        return self.reweighted(lattice, weights).nbest(weights.lm_weight, weights.penalty, count)

    def best_for_each(self, lattice: Lattice, grid: NDArray[np.float32]) -> tuple[list[Path], list[int]]:
        """The different best paths, and which one each row of LM weight, penalty and alpha has."""
        return lattice.best_for_each(
            grid - np.array([0, 0, self.searched_with.alpha], np.float32), self.log_priors
        )

    def text(self, path: Path) -> str:
        return self._hypothesis(path).text()

    def best_words(self, lattice: Lattice, weights: Weights, spaces: Curve | None = None) -> list[Word]:
        """The best path, with confidences. `spaces` is the network's posterior of a space in each frame."""
        return with_confidences(*self.best_path(lattice, weights), spaces, LATTICE)

    def best_path(self, lattice: Lattice, weights: Weights) -> tuple[list[Word], Curve]:
        """Its words, and the lattice's posterior of its label in each frame."""
        lattice = self.reweighted(lattice, weights)
        for path in lattice.nbest(weights.lm_weight, weights.penalty, 1):
            labels = path.labels
            if self.transitions:  # paths agree if they have the same letter, whatever its state
                letters = self.transitions.label + 1
                lattice, labels = lattice.relabelled(letters), [int(letters[k - 1]) for k in labels]
            posteriors = lattice.frame_posteriors(
                weights.lm_weight, weights.penalty, _POSTERIOR_SCALE, labels
            )
            curve = np.array(posteriors)
            return self._hypothesis(path).words(curve), curve
        return [], np.zeros(0)

    def with_move_costs(self, lattice: Lattice, weights: Weights) -> Lattice:
        """With these time distortion penalties in place of the search's."""
        if not self.transitions or weights.move_costs == self.searched_with.move_costs:
            return lattice
        change = np.subtract(weights.move_costs, self.searched_with.move_costs, dtype=np.float32)
        return lattice.with_label_costs(change[self.transitions.move])

    def reweighted(self, lattice: Lattice, weights: Weights) -> Lattice:
        lattice, change = self.with_move_costs(lattice, weights), weights.alpha - self.searched_with.alpha
        return lattice.with_label_costs(change * self.log_priors) if change else lattice

    def _hypothesis(self, path: Path) -> Hypothesis:
        pieces: Sequence[str] = ()
        if not self.labels.has_space:
            tokens = [self.words[word] for word in path.words]
            pieces = tokens if self.is_open else list(spaced(tokens))
        if not self.transitions:
            return Hypothesis(self.labels, [label - 1 for label in path.labels], pieces)
        taken = np.array(path.labels, int) - 1
        starts = np.flatnonzero(np.r_[True, self.transitions.leaves[taken]][:-1])
        return Hypothesis(self.labels, self.transitions.label[taken].tolist(), pieces, starts.tolist())
