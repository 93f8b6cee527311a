"""The oracle error rate: that of each lattice's path nearest to the reference."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from satr.lattice.directory import DecodeDirectory
from satr.scoring.counts import ErrorCounts
from satr.script.order import to_scan_order
from satr.script.pieces import scanned_characters
from satr.script.tokens import tokenise


def oracle_errors(lattices: DecodeDirectory, references: Mapping[str, str]) -> ErrorCounts:
    """In the language model's tokens. Pieces can spell a word in many ways, so for those, in characters."""
    is_open = lattices.reader.is_open
    numbers: defaultdict[str, int] = defaultdict(lambda: len(numbers))

    def numbered(symbols: Iterable[str]) -> list[int]:
        # The language model may know a digit only by its ASCII twin.
        return [numbers[str(unicodedata.decimal(s, s)) if len(s) == 1 else s] for s in symbols]

    spellings = [
        [],
        *(numbered(scanned_characters(w) if is_open else [w]) for w in lattices.reader.words[1:]),
    ]
    first = np.cumsum([0, *map(len, spellings)])
    symbols = np.array([symbol for spelling in spellings for symbol in spelling], np.int32)

    unread = {
        key: numbered(" " + to_scan_order(t) if is_open and t else tokenise(t))
        for key, t in references.items()
    }
    # The space that starts a line of pieces is always right, and is no part of the text.
    length = sum(max(len(reference) - is_open, 0) for reference in unread.values())
    errors = ErrorCounts(length)
    for key, lattice in lattices:
        if key in unread:
            errors += ErrorCounts(0, *lattice.oracle(unread.pop(key), first, symbols))
    return errors + ErrorCounts(
        deletions=sum(max(len(reference) - is_open, 0) for reference in unread.values())
    )
