"""Witten-Bell and modified Kneser-Ney smoothing, backing off or interpolated (Chen and Goodman 1998)."""

import numpy as np

from satr.lm._native import Counter
from satr.lm.model import BOS, LOG_ZERO, Doubles, Ids, Level, NgramModel, sum_by, to_logs, to_probs
from satr.lm.text import Text

# For counts of 0, 1, 2, and 3 or more, where the text is too small or too even to tell. They are KenLM's.
_FALLBACK_DISCOUNTS = np.array([0, 0.5, 1, 1.5])
# If a history's words hold nearly all of the lower order's mass, too little is left to back off to.
_LEAST_UNSEEN_MASS = 1e-3


def estimate(text: Text, vocabulary: list[str], order: int, smoothing: str) -> NgramModel:
    """`smoothing` is wb, wb-interp, kn or kn-interp. Words outside `vocabulary` count as its <unk>."""
    levels, counts = _count(text.ids_in(vocabulary), len(vocabulary), order)
    kneser_ney, interpolated = smoothing.startswith("kn"), smoothing.endswith("-interp")
    if kneser_ney:
        _count_contexts(levels, counts)
    counts[0][BOS] = 0

    for k, level in enumerate(levels):
        histories = len(levels[k - 1]) if k else 1
        count = counts.pop(0)
        if kneser_ney:
            probs, left = _kneser_ney(
                level.history, count, histories, _discounts(count, interpolated or not k)
            )
        else:
            probs, left = _witten_bell(level.history, count, histories)
        if k == 0:
            level.log_prob = to_logs(probs + left / (len(vocabulary) - 1))
            level.log_prob[BOS] = LOG_ZERO
            continue
        lower = to_probs(levels[k - 1].log_prob[level.suffix])
        if not interpolated:
            unseen = 1 - sum_by(level.history, lower, histories)
            backs_off = unseen >= _LEAST_UNSEEN_MASS
            left[backs_off] /= unseen[backs_off]
            lower[backs_off[level.history]] = 0
        lower *= left[level.history]
        probs += lower
        level.log_prob, levels[k - 1].backoff = to_logs(probs), to_logs(left)
    return NgramModel(vocabulary, levels)


def _count(ids: Ids, words: int, order: int) -> tuple[list[Level], list[Ids]]:
    counter = Counter(ids, words)
    _, seen, count = counter.next_order()
    levels, counts = [Level.unigrams(np.zeros(words, np.float32))], [np.zeros(words, np.int32)]
    counts[0][seen] = count
    for k in range(1, order):
        history, word, count = counter.next_order()
        levels.append(Level.above(levels, seen[history] if k == 1 else history, word))
        counts.append(count)
    return levels, counts


def _count_contexts(levels: list[Level], counts: list[Ids]) -> None:
    """Below the top order, count the different words before an n-gram. One that starts a line has none."""
    for k, above in enumerate(levels[1:]):
        contexts = np.zeros_like(counts[k])
        np.add.at(contexts, above.suffix, np.int32(1))
        np.copyto(counts[k], contexts, where=contexts > 0)


def _kneser_ney(history: Ids, count: Ids, histories: int, discounts: Doubles) -> tuple[Doubles, Doubles]:
    """Each n-gram's discounted probability, and the mass that each history has left."""
    taken = discounts[np.minimum(count, 3)]
    total = sum_by(history, count, histories)
    left = np.divide(sum_by(history, taken, histories), total, out=np.ones(histories), where=total > 0)
    probs = np.subtract(count, taken, out=taken)
    probs /= total[history]
    return probs, left


def _discounts(count: Ids, interpolated: bool) -> Doubles:
    n1, n2, n3, n4 = (np.count_nonzero(count == times) for times in (1, 2, 3, 4))
    # With no n4, a count of 3 is discounted to nothing, and only interpolation gives it a probability.
    if n1 and n2 and n3 and (n4 or interpolated):
        y = n1 / (n1 + 2 * n2)
        discounts = np.array([0, 1 - 2 * y * n2 / n1, 2 - 3 * y * n3 / n2, 3 - 4 * y * n4 / n3])
        if (discounts[1:] > 1e-6).all():
            return discounts
    return _FALLBACK_DISCOUNTS


def _witten_bell(history: Ids, count: Ids, histories: int) -> tuple[Doubles, Doubles]:
    kinds = sum_by(history, np.minimum(count, 1), histories)
    total = sum_by(history, count, histories) + kinds
    return count / total[history], np.divide(kinds, total, out=np.ones(histories), where=total > 0)
