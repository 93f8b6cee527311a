"""What the language model's tokens stand for on the page: their characters, and the spaces between them."""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from satr.script.tokens import WORD_START, flip_latin

_WITHIN_NUMBERS = frozenset(".,:/-٫٬")


def is_open(vocabulary: Iterable[str]) -> bool:
    """Whether the tokens are pieces of words, which mark where a word starts."""
    return any(token.startswith(WORD_START) for token in vocabulary)


def scanned_characters(token: str) -> str:
    """A token's characters in scan order, with a space for the mark of a word's start."""
    return flip_latin(token).replace(WORD_START, " ")


def spaced(tokens: Sequence[str]) -> Iterator[str]:
    """Mark the start of each word among whole tokens, as a typist would space them."""
    in_quotes = False
    opened = True
    for i, token in enumerate(tokens):
        kind = unicodedata.category(token[0])
        if token == '"':
            in_quotes = not in_quotes
            kind = "Ps" if in_quotes else "Pe"
        before = [t for t in tokens[max(i - 2, 0) : i] if t not in _WITHIN_NUMBERS][-1:]
        in_number = token.isdecimal() and "".join(before).isdecimal()
        attached = (
            opened
            or in_number
            or kind in ("Po", "Pe", "Pf")
            or (kind == "Pd" and "".join(before).isdecimal())
        )
        yield token if attached else WORD_START + token
        opened = kind in ("Ps", "Pi")
