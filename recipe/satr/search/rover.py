"""ROVER (Fiscus, 1997): align several systems' words into slots, and vote in each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from rapidfuzz.distance import Levenshtein

from satr.search.ctm import Word

# A system's words for each key, and what each system has at one place in a line.
System = Mapping[str, Sequence[Word]]
Slot = tuple[Word | None, ...]

VOTES = ("count", "average", "maximum", "sum")

# NIST's costs. Spelling is worth less than any of them: it only settles ties, which NIST leaves to chance.
_SUBSTITUTION, _GAP, _SPELLING = 4.0, 3.0, 0.01


class Candidate(NamedTuple):
    """A text in a slot ("" for no word), with its voters' number and their total and greatest confidence."""

    text: str
    votes: int
    total: float
    greatest: float


@dataclass(frozen=True)
class Voting:
    """A candidate scores alpha * its share of the votes + (1 - alpha) * its confidence.

    `vote` names how its voters' confidences make one. A system with no word there has `null_confidence`.
    """

    vote: str = "count"
    alpha: float = 1.0
    null_confidence: float = 0.0

    def winner(self, candidates: Sequence[Candidate]) -> str:
        """A tie goes to the earliest system."""
        if self.vote == "count":
            return max(candidates, key=lambda candidate: candidate.votes).text
        null = self.null_confidence
        totals = [c.total if c.text else c.votes * null for c in candidates]
        if self.vote == "sum":
            whole = sum(totals) or 1
            confidences = [total / whole for total in totals]
        elif self.vote == "average":
            confidences = [total / c.votes for total, c in zip(totals, candidates, strict=True)]
        else:
            confidences = [c.greatest if c.text else null for c in candidates]
        systems = sum(c.votes for c in candidates)
        scores = [
            self.alpha * c.votes / systems + (1 - self.alpha) * confidence
            for c, confidence in zip(candidates, confidences, strict=True)
        ]
        return candidates[scores.index(max(scores))].text


def combine(systems: Sequence[System], voting: Voting) -> dict[str, list[Word]]:
    """Vote on every line that any system has. List the best system first."""
    combined = {}
    for key in sorted({key for system in systems for key in system}):
        slots: list[Slot] = []
        for count, system in enumerate(systems):
            slots = extend(slots, count, system.get(key, ()))
        combined[key] = [_merge(slot, text) for slot in slots if (text := voting.winner(tally(slot)))]
    return combined


def extend(slots: Sequence[Slot], systems: int, words: Sequence[Word]) -> list[Slot]:
    """Align one more system's words with slots that hold `systems` systems, at the least cost."""
    # costs[i][j] is that of the first i slots against the first j words.
    costs = [[_GAP * j for j in range(len(words) + 1)]]
    pairings, skips = [], []
    for slot in slots:
        texts = {word.text for word in slot if word}
        skip = _SPELLING if None in slot else _GAP
        pairing = [_pairing_cost(texts, word.text) for word in words]
        above, row = costs[-1], [costs[-1][0] + skip]
        for j, cost in enumerate(pairing):
            row.append(min(above[j] + cost, above[j + 1] + skip, row[j] + _GAP))
        costs.append(row)
        pairings.append(pairing)
        skips.append(skip)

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


def tally(slot: Slot) -> list[Candidate]:
    """The slot's texts, in the order of the systems that first give them."""
    voters: dict[str, list[float]] = {}
    for word in slot:
        voters.setdefault(word.text if word else "", []).append(_confidence(word))
    return [Candidate(text, len(own), sum(own), max(own)) for text, own in voters.items()]


def has_confidences(system: System) -> bool:
    return all(word.confidence is not None for words in system.values() for word in words)


def _pairing_cost(texts: set[str], text: str) -> float:
    if text in texts:
        return 0.0
    return _SUBSTITUTION + _SPELLING * min(Levenshtein.normalized_distance(text, other) for other in texts)


def _confidence(word: Word | None) -> float:
    if word is None:
        return 0.0
    return 1.0 if word.confidence is None else word.confidence


def _merge(slot: Slot, text: str) -> Word:
    """The winner lies where its voters put it, on average. Systems that voted otherwise lower its confidence."""
    voters = [word for word in slot if word and word.text == text]
    start, duration = fmean(word.start for word in voters), fmean(word.duration for word in voters)
    return Word(text, start, duration, sum(map(_confidence, voters)) / len(slot))
