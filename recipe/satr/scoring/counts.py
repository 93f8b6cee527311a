"""The fewest insertions, deletions and substitutions that turn a reference into a hypothesis."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike

from rapidfuzz.distance import Levenshtein


@dataclass(frozen=True, slots=True)
class ErrorCounts:
    """Counts against a reference of `reference` words or characters. They add up."""

    reference: int = 0
    insertions: int = 0
    deletions: int = 0
    substitutions: int = 0

    @property
    def errors(self) -> int:
        return self.insertions + self.deletions + self.substitutions

    @property
    def rate(self) -> float:
        """In percent."""
        if not self.reference:
            return math.inf if self.errors else 0.0
        return 100 * self.errors / self.reference

    def __add__(self, other: "ErrorCounts") -> "ErrorCounts":
        return ErrorCounts(
            self.reference + other.reference,
            self.insertions + other.insertions,
            self.deletions + other.deletions,
            self.substitutions + other.substitutions,
        )

    def summary(self, measure: str, path: str | PathLike[str] = "") -> str:
        """Kaldi's line, for the measure "WER" or "CER"."""
        return (
            f"%{measure} {self.rate:.2f} [ {self.errors} / {self.reference}, "
            f"{self.insertions} ins, {self.deletions} del, {self.substitutions} sub ] {path}"
        ).rstrip()


def word_errors(ref: str, hyp: str) -> ErrorCounts:
    """Both texts are normalised."""
    return _count(ref.split(), hyp.split())


def character_errors(ref: str, hyp: str) -> ErrorCounts:
    """Both texts are normalised. Spaces count as characters."""
    return _count(ref, hyp)


def total(counts: Iterable[ErrorCounts]) -> ErrorCounts:
    return sum(counts, ErrorCounts())


def align(ref: Sequence[str], hyp: Sequence[str]) -> list[tuple[str, str]]:
    """Pair the words or characters as they are counted. The gap of an insertion or a deletion is ""."""
    import numpy as np  # here, since it would be a third of the time of a plain `satr score`

    gap = _gap_cost(ref)
    ramp = gap * np.arange(len(hyp) + 1, dtype=np.int32)
    pairing = np.not_equal.outer(np.array(list(ref), object), np.array(list(hyp), object))
    costs = np.tile(ramp, (len(ref) + 1, 1))  # of ref[:i] against hyp[:j]
    for above, row, differs in zip(costs, costs[1:], pairing, strict=False):
        row[:] = above + gap
        row[1:] = np.minimum(row[1:], above[:-1] + differs * (gap + 1))
        row[:] = np.minimum.accumulate(row - ramp) + ramp  # insertions

    pairs = []
    i, j = len(ref), len(hyp)
    while i or j:
        if i and j and costs[i, j] == costs[i - 1, j - 1] + pairing[i - 1, j - 1] * (gap + 1):
            i, j = i - 1, j - 1
            pairs.append((ref[i], hyp[j]))
        elif i and costs[i, j] == costs[i - 1, j] + gap:
            i -= 1
            pairs.append((ref[i], ""))
        else:
            j -= 1
            pairs.append(("", hyp[j]))
    return pairs[::-1]


def _count(ref: Sequence[str], hyp: Sequence[str]) -> ErrorCounts:
    gap = _gap_cost(ref)
    errors, substitutions = divmod(Levenshtein.distance(ref, hyp, weights=(gap, gap, gap + 1)), gap)
    insertions = (errors - substitutions + len(hyp) - len(ref)) // 2
    return ErrorCounts(len(ref), insertions, errors - substitutions - insertions, substitutions)


def _gap_cost(ref: Sequence[str]) -> int:
    """A substitution costs one more, too little to add up to an error.

    So of the alignments with the fewest errors we take one with the most matches, as sclite does.
    """
    return len(ref) + 1


Errors = ErrorCounts  # its name in release 0.1
