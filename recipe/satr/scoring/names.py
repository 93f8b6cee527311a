"""Errors by whole name, where a right name in another spelling is right."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from satr.scoring.counts import ErrorCounts


class Names:
    """`names` gives the spellings of each. Two that share a spelling, as towns do, stay two."""

    def __init__(self, names: Iterable[Iterable[str]]) -> None:
        self._names_of: dict[str, set[int]] = defaultdict(set)
        for number, spellings in enumerate(names):
            for spelling in spellings:
                self._names_of[_key(spelling)].add(number)

    def errors(self, ref: str, hyp: str) -> ErrorCounts:
        """As `word_errors`, with each text one word."""
        ref, hyp = _key(ref), _key(hyp)
        if not (ref and hyp):
            return ErrorCounts(int(bool(ref)), insertions=int(bool(hyp)), deletions=int(bool(ref)))
        is_right = ref == hyp or not self._names_of.get(ref, set()).isdisjoint(self._names_of.get(hyp, ()))
        return ErrorCounts(1, substitutions=int(not is_right))


def _key(text: str) -> str:
    """L takes any spacing and any set of digits for a name, so those do not tell names apart."""
    return "".join(str(unicodedata.decimal(c, c)) for c in text if c != " ")
