"""The second pass: a lattice's graph costs give way to those of a large model (Bluche 2014, IV.B).

L adds no costs, so the graph costs are just the first model's, and replacing them takes it out exactly.
"""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.lattice import _native
from satr.lattice._native import Lattice
from satr.lattice.settings import Weights
from satr.lm.automaton import Automaton
from satr.lm.model import EOS, UNKNOWN

logger = logging.getLogger(__name__)

_LOOKAHEAD = 10  # tokens of the next line: as many as a history can hold


class Rescorer:
    def __init__(self, lm: Path, words: Sequence[str], weights: Weights, beam: float) -> None:
        """`words` are the lattices'. `weights` and `beam` serve to prune the result."""
        self._lm, self._weights, self._beam = lm, weights, beam
        model = Automaton.load(lm)
        index = {word: n for n, word in enumerate(model.words)}
        if (missing := sum(word not in index for word in words[1:-1])) > (len(words) - 2) / 2:
            cause = f"lacks {missing:,} of the first pass's {len(words) - 2:,} words."
            raise SatrError(lm, cause, "Both passes need the same units and vocabulary.")
        if missing:
            fate = f"count as {UNKNOWN}" if UNKNOWN in index else "cannot be read"
            logger.warning(f"{lm}: lacks {missing:,} of the first pass's words, which {fate}.")
        self._start = model.start
        self._model_words = np.array([index.get(word, index.get(UNKNOWN, -1)) for word in words], np.int32)
        arcs = model.first_arc, model.word, model.next_state
        self._native = _native.Rescorer(
            *arcs, model.backoff_state, model.cost, model.backoff_cost, self._model_words
        )

    def rescore(self, paragraph: Sequence[tuple[str, Lattice]]) -> Iterator[tuple[str, Lattice]]:
        """Each line starts from the history of the line before, and ends by leading into the next one."""
        state = self._start
        for i, (key, lattice) in enumerate(paragraph):
            following = self._best_words(paragraph[i + 1][1])[:_LOOKAHEAD] if i + 1 < len(paragraph) else []
            weights = self._weights.lm_weight, self._weights.penalty
            try:
                rescored = self._native.rescore(lattice, state, following or [EOS], *weights, self._beam)
                if following:
                    for word in self._best_words(rescored):
                        state = self._native.advance(state, word)
                else:
                    state = self._start
            except ValueError as error:
                raise SatrError(self._lm, f"{error}.", "Run stage 4 again.") from None
            if lattice.arcs and not rescored.arcs:
                logger.warning(
                    f'line "{key}": the model allows none of its paths, so it keeps its first pass.'
                )
            yield key, rescored if rescored.arcs else lattice

    def _best_words(self, lattice: Lattice) -> list[int]:
        paths = lattice.nbest(self._weights.lm_weight, self._weights.penalty, 1)
        return [number for path in paths for number in self._model_words[path.words].tolist() if number >= 0]
