"""A back-off n-gram model, as a trie of sorted arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.lm import _native

Ids = NDArray[np.int32]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

# Every vocabulary starts with these two, so their numbers are fixed.
MARKERS = ("<s>", "</s>")
BOS, EOS = 0, 1
UNKNOWN = "<unk>"
LOG_ZERO = -99.0  # as ARPA files have it
LN_10 = 2.302585092994046


@dataclass
class Level:
    """The n-grams of one order, sorted by history and then by word.

    `history` (all but the last word) and `suffix` (all but the first) index the level below. Both are always
    there, so work on a model is a few array operations for each level. Logarithms are to base 10.
    """

    history: Ids
    word: Ids
    suffix: Ids
    log_prob: Floats
    backoff: Floats

    @classmethod
    def unigrams(cls, log_prob: Floats) -> Self:
        root = np.zeros(len(log_prob), np.int32)
        return cls(root, np.arange(len(root), dtype=np.int32), root, log_prob, np.zeros_like(log_prob))

    @classmethod
    def above(cls, levels: Sequence["Level"], history: Ids, word: Ids) -> Self:
        """The next order of `levels`, with its probabilities and weights still to be set."""
        suffix = find(levels, len(levels), levels[-1].suffix[history], word)
        return cls(history, word, suffix, np.zeros(len(word), np.float32), np.zeros(len(word), np.float32))

    def __len__(self) -> int:
        return len(self.word)


@dataclass
class NgramModel:
    """`levels[0]` has a unigram for each of `words`, in their order."""

    words: list[str]
    levels: list[Level]

    @property
    def order(self) -> int:
        return len(self.levels)

    @property
    def size(self) -> int:
        return sum(map(len, self.levels))

    def ids(self, words: Sequence[str]) -> Ids:
        """The model's number for each word, or -1."""
        index = {word: i for i, word in enumerate(self.words)}
        return np.array([index.get(word, -1) for word in words], np.int32)

    def log_probs(self, text: Ids) -> Floats:
        """log10 p of each token of `text`, whose lines run from <s> to </s>. It is -inf for the token -1."""
        ngram = text
        log_prob = pick(self.levels[0].log_prob, text, -np.inf)
        for order in range(2, self.order + 1):
            history = np.roll(ngram, 1)
            history[text == BOS] = -1
            ngram, log_prob = self.extend(order, history, text, log_prob)
        return log_prob

    def extend(self, order: int, history: Ids, word: Ids, shorter: Floats) -> tuple[Ids, Floats]:
        """The indices (or -1) and log probabilities of n-grams, given those of their suffixes, `shorter`."""
        if order > self.order:
            return np.full_like(word, -1), shorter
        ngram = find(self.levels, order, history, word)
        log_prob = shorter + pick(self.levels[order - 2].backoff, history, 0)
        log_prob[ngram >= 0] = self.levels[order - 1].log_prob[ngram[ngram >= 0]]
        return ngram, log_prob


def find(levels: Sequence[Level], order: int, history: Ids, word: Ids) -> Ids:
    """The index of each n-gram within its level, or -1."""
    if order == 1:
        return word
    level = levels[order - 1]
    return _native.find(offsets(level.history, len(levels[order - 2])), level.word, history, word)


def offsets(groups: Ids, count: int) -> NDArray[np.int64]:
    """Where each of `count` groups starts in a sorted array, and where the last one ends."""
    first = np.zeros(count + 1, np.int64)
    np.add.at(first[1:], groups, 1)
    return np.cumsum(first, out=first)


def pick(values: Floats, indices: Ids, default: float) -> Floats:
    """`values[indices]`, with `default` for -1."""
    return np.append(values, np.float32(default))[indices]


def to_probs(log_probs: Floats) -> Doubles:
    probs = np.multiply(log_probs, LN_10, dtype=np.float64)
    return np.exp(probs, out=probs)


def to_logs(probs: Doubles) -> Floats:
    floored = np.maximum(probs, 10**LOG_ZERO)
    return np.log10(floored, out=floored).astype(np.float32)


def sum_by(groups: Ids, values: Doubles | Ids, count: int) -> Doubles:
    sums = np.zeros(count)
    np.add.at(sums, groups, values.astype(np.float64, copy=False))
    return sums


def unseen_mass(lower: Level, level: Level) -> tuple[Doubles, Doubles]:
    """For each history, the probability of the words that back off: after it, and after its suffix."""

    def rest(log_probs: Floats) -> Doubles:
        # Less than this is lost in the rounding of the logarithms.
        return np.maximum(1 - sum_by(level.history, to_probs(log_probs), len(lower)), 1e-7)

    return rest(level.log_prob), rest(lower.log_prob[level.suffix])


def set_backoffs(lower: Level, level: Level) -> None:
    """Give `lower` the back-off weights with which each history of `level` sums to one."""
    left, left_below = unseen_mass(lower, level)
    lower.backoff = to_logs(left / left_below)
