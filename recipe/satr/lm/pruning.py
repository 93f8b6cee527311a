"""Entropy pruning (Stolcke 1998), with history probabilities from a second model if wanted."""

import logging
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from satr.lm.model import (
    BOS,
    EOS,
    LN_10,
    LOG_ZERO,
    UNKNOWN,
    Floats,
    Level,
    NgramModel,
    pick,
    set_backoffs,
    to_probs,
    unseen_mass,
)

log = logging.getLogger(__name__)

_BATCH = 1 << 20


def prune(
    model: NgramModel, *, threshold: float = 0, size: int | None = None, histories: NgramModel | None = None
) -> NgramModel:
    """Drop n-grams whose loss raises perplexity by a share below `threshold`; then keep the best `size`.

    Kneser-Ney's lower orders are not frequencies, so they misjudge how often a history occurs. `histories`
    is a model to ask instead, such as a Witten-Bell one (Bluche 2014, III.C). Unigrams always stay.
    """
    if model.order == 1:
        return model
    scores = _scores(model, histories or model)
    keep = [score >= np.log1p(threshold) for score in scores]
    if size is not None:
        if size < len(model.words):
            log.warning("all %d unigrams stay, though the size asked for is %d.", len(model.words), size)
        if sum(map(np.count_nonzero, keep)) > (room := max(size - len(model.words), 0)):
            keep = _best(scores, room)
    return _subset(model, keep)


def _scores(model: NgramModel, histories: NgramModel) -> list[Floats]:
    """For each order from 2, the relative entropy that the loss of each n-gram costs."""
    pairs = list(zip(model.levels, model.levels[1:], strict=False))
    scores = [
        _losses(lower, level, log_history)
        for (lower, level), log_history in zip(pairs, _log_histories(model, histories), strict=False)
    ]
    # An n-gram stays as long as a longer one needs it, as its history or to back off to.
    for k in reversed(range(1, len(scores))):
        for needed in model.levels[k + 1].history, model.levels[k + 1].suffix:
            np.maximum.at(scores[k - 1], needed, scores[k])
    return scores


def _losses(lower: Level, level: Level, log_history: Floats) -> Floats:
    left, left_below = unseen_mass(lower, level)
    losses = np.empty(len(level), np.float32)
    for begin in range(0, len(level), _BATCH):
        batch = slice(begin, begin + _BATCH)
        h = level.history[batch]
        p, below = to_probs(level.log_prob[batch]), to_probs(lower.log_prob[level.suffix[batch]])
        rest, rest_below = left[h], left_below[h]
        backoff = (rest + p) / (rest_below + below)
        change = p * np.log(p / (backoff * below)) + rest * np.log(rest / (rest_below * backoff))
        losses[batch] = np.exp(log_history[h] * LN_10) * np.maximum(change, 0)
    return losses


def _log_histories(model: NgramModel, histories: NgramModel) -> Iterator[Floats]:
    """For each order, the log probability of each of the model's n-grams as a whole, by the chain rule."""
    word = histories.ids(model.words)
    last = pick(histories.levels[0].log_prob, word, LOG_ZERO)
    if (unknown := word < 0).any():
        # They share the mass of <unk>, or else each is as rare as the rarest word.
        unigrams = histories.levels[0].log_prob
        if UNKNOWN in histories.words:
            last[unknown] = unigrams[histories.words.index(UNKNOWN)] - np.log10(unknown.sum())
        else:
            last[unknown] = unigrams[unigrams > LOG_ZERO].min()
    last[BOS] = last[EOS]  # lines begin as often as they end
    ngram, whole = word, last
    for order, level in enumerate(model.levels[1:], 2):
        yield whole
        ngram, last = histories.extend(order, ngram[level.history], word[level.word], last[level.suffix])
        whole = whole[level.history] + last


def _best(scores: list[Floats], count: int) -> list[NDArray[np.bool_]]:
    pooled = np.concatenate(scores)
    pooled.partition(-count - 1)
    keep = [score > pooled[-count - 1] for score in scores]
    spare = count - sum(int(kept.sum()) for kept in keep)
    for kept, score in zip(keep, scores, strict=True):  # ties go to the lower orders, which the higher need
        tied = np.flatnonzero(score == pooled[-count - 1])[:spare]
        kept[tied] = True
        spare -= len(tied)
    return keep


def _subset(model: NgramModel, keep: list[NDArray[np.bool_]]) -> NgramModel:
    levels = [Level.unigrams(model.levels[0].log_prob)]
    index = levels[0].word
    for level, kept in zip(model.levels[1:], keep, strict=True):
        if not kept.any():
            break
        history, suffix, log_prob = (
            index[level.history[kept]],
            index[level.suffix[kept]],
            level.log_prob[kept],
        )
        levels.append(Level(history, level.word[kept], suffix, log_prob, np.zeros_like(log_prob)))
        set_backoffs(levels[-2], levels[-1])
        index = np.cumsum(kept, dtype=np.int32) - 1
    return NgramModel(model.words, levels)
