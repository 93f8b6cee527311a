"""Text drawn at random from a language model."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from random import Random

import numpy as np

from satr.lm.automaton import Automaton
from satr.lm.model import EOS, UNKNOWN
from satr.script.order import to_logical_order
from satr.script.pieces import is_open, scanned_characters, spaced

_MOST_TOKENS = 200  # in a line
_MOST_TRIES = 100


class Walker:
    """Follows an automaton one word at a time."""

    def __init__(self, model: Automaton) -> None:
        # A view gives Python's own numbers, several times as fast as an array does.
        self._first, self._word, self._next = model.first_arc.data, model.word.data, model.next_state.data
        self._cost, self._backoff_cost = model.cost.data, model.backoff_cost.data
        self._backoff = model.backoff_state.data

    def step(self, state: int, word: int) -> tuple[float, int]:
        """The word's cost, and the state after it."""
        cost = 0.0
        while (arc := self._arc(state, word)) < 0:
            if not state:
                return np.inf, 0
            cost, state = cost + self._backoff_cost[state], self._backoff[state]
        return cost + self._cost[arc], self._next[arc]

    def _arc(self, state: int, word: int) -> int:
        end = self._first[state + 1]
        arc = bisect_left(self._word, word, self._first[state], end)
        return arc if arc < end and self._word[arc] == word else -1


class Sampler(Walker):
    def __init__(self, model: Automaton, random: Random) -> None:
        super().__init__(model)
        self._model, self._random = model, random
        # The probability of all the arcs before each one.
        self._before = np.append(0, np.exp(-model.cost).cumsum(dtype=np.float64)).data

    def lines(self, count: int) -> list[str]:
        """As a typist would write them, in logical order."""
        in_pieces, lines = is_open(self._model.words), []
        for _ in range(count):
            tokens = [token for token in self.tokens() if token != UNKNOWN]
            scanned = "".join(map(scanned_characters, tokens if in_pieces else spaced(tokens)))
            lines.append(to_logical_order(" ".join(scanned.split())))
        return lines

    def tokens(self) -> Iterator[str]:
        """Those of one line."""
        state = self._model.start
        for _ in range(_MOST_TOKENS):
            if (word := self._draw(state)) == EOS:
                return
            yield self._model.words[word]
            _, state = self.step(state, word)

    def _draw(self, state: int) -> int:
        first, end = self._first[state], self._first[state + 1]
        point = self._before[first] + self._random.random()
        if point < self._before[end]:
            return int(self._word[bisect_right(self._before, point, first, end) - 1])
        word = EOS
        # Only a word with no arc of its own may be reached by backing off.
        for _ in range(_MOST_TRIES if state else 0):
            if self._arc(state, word := self._draw(self._backoff[state])) < 0:
                break
        return word
