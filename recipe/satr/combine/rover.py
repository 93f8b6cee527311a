"""ROVER (Fiscus, 1997): align several systems' words into slots, and vote in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from statistics import fmean
from typing import Self

import numpy as np
from numpy.typing import NDArray
from rapidfuzz.distance import Levenshtein
from rapidfuzz.process import cdist

from satr.formats.page import Word

# A system's words for each key, and what each system has at one place in a line.
System = Mapping[str, Sequence[Word]]
Slot = tuple[Word | None, ...]

VOTES = ("count", "average", "maximum", "sum")
ALIGNMENTS = ("word", "position")
UNITS = ("word", "character")

# NIST's costs. Spelling is worth less than any of them: it only settles ties, which NIST leaves to chance.
_SUBSTITUTION, _GAP, _SPELLING = 4.0, 3.0, 0.01
# Passing a slot that another system passed is all but free.
_SHARED_GAP = 2 * _SPELLING


class Tally:
    """For each slot and system, the voters for its word: their number, total and greatest confidence.

    `ids` holds each word's number in `numbers`, where 0 is no word.
    """

    def __init__(self, slots: Sequence[Slot], systems: int) -> None:
        self.numbers = numbers = {"": 0}
        ids = [numbers.setdefault(word.text, len(numbers)) if word else 0 for slot in slots for word in slot]
        own = np.array([_confidence(word) for slot in slots for word in slot])
        self._count(np.array(ids, int).reshape(-1, systems), own.reshape(-1, systems))

    @classmethod
    def of(cls, ids: NDArray[np.int64], confidences: NDArray[np.float64]) -> Self:
        """From arrays of the shape [slots, systems]."""
        tally = cls((), ids.shape[1])
        tally._count(ids, confidences)
        return tally

    def _count(self, ids: NDArray[np.int64], own: NDArray[np.float64]) -> None:
        self.ids = ids
        self.votes, self.total, self.greatest = np.zeros((3, *own.shape))
        for voter in range(ids.shape[1]):
            agrees = self.ids == self.ids[:, [voter]]
            given = agrees * own[:, [voter]]
            self.votes += agrees
            self.total += given
            self.greatest = np.maximum(self.greatest, given)


@dataclass(frozen=True)
class Voting:
    """A word scores alpha * its share of the votes + (1 - alpha) * its confidence.

    `vote` names how its voters' confidences make one. A system with no word there has `null_confidence`.
    Where the systems are aligned by position, the `unit` of the vote may be the character. A system that
    has none in a slot is then as sure of that as of the word around it.
    """

    vote: str = "count"
    alpha: float = 1.0
    null_confidence: float = 0.0
    unit: str = "word"

    def winners(self, tally: Tally) -> NDArray[np.intp]:
        """The system whose word wins each slot. A tie goes to a word over none, then to the earliest."""
        scores = tally.votes / tally.votes.shape[1]
        if self.vote != "count":
            scores = self.alpha * scores + (1 - self.alpha) * self._confidences(tally)
        return np.asarray((scores - 1e-9 * (tally.ids == 0)).argmax(axis=1))

    def _confidences(self, tally: Tally) -> NDArray[np.float64]:
        is_known = (tally.ids != 0) | (self.unit == "character")
        if self.vote == "maximum":
            return np.where(is_known, tally.greatest, self.null_confidence)
        average = np.where(is_known, tally.total / tally.votes, self.null_confidence)
        if self.vote == "average":
            return average
        return np.asarray(average * tally.votes / average.sum(axis=1, keepdims=True).clip(min=1e-9))


def combine(systems: Sequence[System], voting: Voting) -> dict[str, list[Word]]:
    """Vote on every line that any system has. List the best system first."""
    combined = {}
    for key in sorted({key for system in systems for key in system}):
        slots: list[Slot] = []
        for count, system in enumerate(systems):
            slots = extend(slots, count, system.get(key, ()))
        winners = zip(slots, voting.winners(Tally(slots, len(systems))), strict=True)
        combined[key] = [_merge(slot, word.text) for slot, system in winners if (word := slot[int(system)])]
    return combined


def extend(slots: Sequence[Slot], systems: int, words: Sequence[Word]) -> list[Slot]:
    """Align one more system's words with slots that hold `systems` systems, at the least cost."""
    pairings = _pairing_costs(slots, words) if slots and words else [[] for _ in slots]
    skips = [_GAP if all(slot) else _SHARED_GAP for slot in slots]
    # costs[i][j] is that of the first i slots against the first j words.
    costs = [[_GAP * j for j in range(len(words) + 1)]]
    for pairing, skip in zip(pairings, skips, strict=True):
        above = costs[-1]
        row = [best := above[0] + skip]
        for corner, up, cost in zip(above, above[1:], pairing, strict=False):
            row.append(best := min(corner + cost, up + skip, best + _GAP))
        costs.append(row)

    aligned: list[Slot] = []
    i, j = len(slots), len(words)
    while i or j:
        if i and j and costs[i][j] == costs[i - 1][j - 1] + pairings[i - 1][j - 1]:
            i, j = i - 1, j - 1
            aligned.append((*slots[i], words[j]))
        elif i and costs[i][j] == costs[i - 1][j] + skips[i - 1]:
            i -= 1
            aligned.append((*slots[i], None))
        else:
            j -= 1
            aligned.append((*[None] * systems, words[j]))
    return aligned[::-1]


def has_confidences(system: System) -> bool:
    return all(word.confidence is not None for words in system.values() for word in words)


def _pairing_costs(slots: Sequence[Slot], words: Sequence[Word]) -> list[list[float]]:
    """The cost of putting each word in each slot: nothing, if the slot has it already."""
    texts = [{word.text for word in slot if word} for slot in slots]
    held, new = [text for own in texts for text in own], [word.text for word in words]
    distances = cdist(held, new, scorer=Levenshtein.normalized_distance)
    nearest = np.minimum.reduceat(distances, [0, *accumulate(map(len, texts[:-1]))])
    # Where a system has no word, a new one joins the slot sooner than open another beside it.
    mismatch = np.array([[_SUBSTITUTION if all(slot) else _GAP] for slot in slots])
    costs: list[list[float]] = np.where(nearest, mismatch + _SPELLING * nearest, 0).tolist()
    return costs


def _confidence(word: Word | None) -> float:
    if word is None:
        return 0.0
    return 1.0 if word.confidence is None else word.confidence


def _merge(slot: Slot, text: str) -> Word:
    """The winner lies where its voters put it, on average. Dissenters lower its confidence."""
    voters = [word for word in slot if word and word.text == text]
    start, duration = fmean(word.start for word in voters), fmean(word.duration for word in voters)
    return Word(text, sum(map(_confidence, voters)) / len(slot), start=start, duration=duration)
