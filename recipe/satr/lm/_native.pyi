from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from satr.lm.model import Floats, Ids

class Symbols:
    """Numbers words in the order in which it meets them. The first two must be <s> and </s>."""

    def __init__(self, words: Sequence[str], /) -> None: ...
    def __len__(self) -> int: ...
    def words(self) -> list[str]: ...
    def encode(self, lines: Sequence[str], /) -> Ids:
        """Split at ASCII white space, and put each line between one <s> and one </s>."""
    def parse_ngrams(self, lines: Sequence[str], order: int, /) -> tuple[Ids, Floats, Floats]:
        """Words, log probabilities and back-off weights, as far as the first line that is no n-gram."""
    def format_ngrams(self, ids: Ids, log_probs: Floats, backoffs: Floats, /) -> bytes: ...

class Counter:
    """Counts the n-grams of a text, which must end in </s>."""

    def __init__(self, text: Ids, vocabulary_size: int, /) -> None: ...
    def next_order(self) -> tuple[Ids, Ids, Ids]:
        """Histories, words and counts, sorted. A history is an index into the previous result."""

def find(first: NDArray[np.int64], words: Ids, histories: Ids, wanted: Ids, /) -> Ids:
    """The index of each wanted word among `words[first[history] : first[history + 1]]`, or -1."""
