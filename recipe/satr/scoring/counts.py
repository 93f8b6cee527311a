"""The fewest insertions, deletions and substitutions that turn a reference into a hypothesis."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from os import PathLike

from rapidfuzz.distance import Levenshtein


@dataclass(frozen=True, slots=True)
class Errors:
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

    def __add__(self, other: "Errors") -> "Errors":
        return Errors(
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


def word_errors(ref: str, hyp: str) -> Errors:
    """Both texts are normalised."""
    return _count(ref.split(), hyp.split())


def character_errors(ref: str, hyp: str) -> Errors:
    """Both texts are normalised. Spaces count as characters."""
    return _count(ref, hyp)


def total(counts: Iterable[Errors]) -> Errors:
    return sum(counts, Errors())


def align(ref: Sequence[str], hyp: Sequence[str]) -> list[tuple[str, str]]:
    """Pair the words or characters as they are counted. The gap of an insertion or a deletion is ""."""
    pairs: list[tuple[str, str]] = []
    for tag, ref_start, ref_end, hyp_start, hyp_end in Levenshtein.opcodes(ref, hyp).as_list():
        said, read = ref[ref_start:ref_end], hyp[hyp_start:hyp_end]
        if tag == "insert":
            said = [""] * len(read)
        elif tag == "delete":
            read = [""] * len(said)
        pairs += zip(said, read, strict=True)
    return pairs


def _count(ref: Sequence[str], hyp: Sequence[str]) -> Errors:
    tags = [operation[0] for operation in Levenshtein.editops(ref, hyp).as_list()]
    return Errors(len(ref), tags.count("insert"), tags.count("delete"), tags.count("replace"))
