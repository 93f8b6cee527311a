"""Linear interpolation of models: weights by EM, and one back-off model of the mixture."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from satr.base.errors import SatrError
from satr.lm.model import (
    BOS,
    LOG_ZERO,
    Doubles,
    Ids,
    Level,
    NgramModel,
    pick,
    set_backoffs,
    to_logs,
    to_probs,
)
from satr.lm.perplexity import score_tokens
from satr.lm.text import Text

# A source that held-out text never needs still ranks its own words.
_LEAST_WEIGHT = 1e-6


def em_weights(probs: Doubles, counts: Doubles | None = None) -> Doubles:
    """The likeliest mixture. `probs` has a row for each source, and a column for each held-out event."""
    possible = probs.any(axis=0)
    probs = probs[:, possible]
    counts = np.ones(probs.shape[1]) if counts is None else counts[possible]
    weights = np.full(len(probs), 1 / len(probs))
    for _ in range(1000 if len(counts) else 0):
        before = weights
        weights = np.maximum(weights * (probs @ (counts / (weights @ probs))) / counts.sum(), _LEAST_WEIGHT)
        if np.abs(weights - before).max() < 1e-6:
            break
    weights /= weights.sum()
    return weights


def mixing_weights(models: Sequence[NgramModel], held_out: Text) -> Doubles:
    return em_weights(np.array([to_probs(score_tokens(model, held_out)) for model in models]))


def parse_weights(listed: str, count: int) -> Doubles:
    with suppress(ValueError):
        weights = np.array([float(weight) for weight in listed.replace(",", " ").split()])
        if len(weights) == count and (weights > 0).all() and np.isfinite(weights.sum()):
            weights /= weights.sum()
            return weights
    raise SatrError("--weights", f'"{listed}" is not {count} numbers above zero.', "Give one for each model.")


def mix(models: Sequence[NgramModel], weights: Doubles) -> NgramModel:
    """Each n-gram of any model gets its exact mixed probability; the rest back off.

    A model gives nothing to a word that it lacks.
    """
    if len(models) == 1:
        return models[0]
    words = list(dict.fromkeys(word for model in models for word in model.words))
    mixture = NgramModel(words, [Level.unigrams(np.zeros(len(words), np.float32))])
    parts = [_Part(model, mixture) for model in models]
    for order in range(1, max(model.order for model in models) + 1):
        if order > 1:
            history, word = _union([part.keys(order) for part in parts])
            mixture.levels.append(Level.above(mixture.levels, history, word))
        level = mixture.levels[-1]
        probs = np.zeros(len(level))
        for part, weight in zip(parts, weights, strict=True):
            if order > 1:
                part.advance(order, level)
            probs += weight * to_probs(part.log_prob)
        level.log_prob = to_logs(probs)
        if order > 1:
            set_backoffs(mixture.levels[-2], level)
    mixture.levels[0].log_prob[BOS] = LOG_ZERO
    return mixture


class _Part:
    """One model's view of the mixture's newest level: its own index and probability for each n-gram."""

    def __init__(self, model: NgramModel, mixture: NgramModel) -> None:
        self._model = model
        self._own_word, self._mixed_word = model.ids(mixture.words), mixture.ids(model.words)
        self._ngram = self._own_word
        self.log_prob = pick(model.levels[0].log_prob, self._ngram, -np.inf)

    def keys(self, order: int) -> np.ndarray:
        """The model's n-grams of the next order, as the mixture's history and word in one number."""
        if order > self._model.order:
            return np.empty(0, np.int64)
        level, shared = self._model.levels[order - 1], np.flatnonzero(self._ngram >= 0)
        mixed = np.empty(len(shared), np.int64)
        mixed[self._ngram[shared]] = shared << 32
        keys: np.ndarray = mixed[level.history] | self._mixed_word[level.word]
        return keys

    def advance(self, order: int, level: Level) -> None:
        history, word = self._ngram[level.history], self._own_word[level.word]
        self._ngram, self.log_prob = self._model.extend(order, history, word, self.log_prob[level.suffix])


def _union(parts: list[np.ndarray]) -> tuple[Ids, Ids]:
    keys = np.concatenate(parts)
    parts.clear()
    keys.sort()
    keys = np.append(keys[:1], keys[1:][keys[1:] != keys[:-1]])
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)
