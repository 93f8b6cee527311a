"""The language model's tokens: words, single digits and single punctuation marks."""

import regex

from satr.script.order import to_scan_order

# Marks the start of a word in an open vocabulary, as in sentencepiece.
WORD_START = "\u2581"

_LATIN = r"[\p{L}&&\p{Bidi_Class=L}]"
_ARABIC = r"[\p{L}--\p{Bidi_Class=L}--[\ufdfa\ufdfb]]"
# In scan order a mark comes after its Arabic letter, but before its Latin one.
_TOKEN = regex.compile(rf"(?V1){_ARABIC}[{_ARABIC}\p{{M}}\u200c]*|(?:\p{{M}}*{_LATIN})+|\S")
_HAS_LATIN = regex.compile(rf"(?V1){_LATIN}")


def tokenise(text: str) -> list[str]:
    """Split normalised text. Tokens come in scan order, as the search meets them, spelled as typed."""
    return split_scanned(to_scan_order(text))


def split_scanned(scanned: str) -> list[str]:
    """`tokenise`, for text that is already in scan order."""
    tokens: list[str] = _TOKEN.findall(scanned)
    return [flip_latin(token) for token in tokens] if _HAS_LATIN.search(scanned) else tokens


def flip_latin(token: str) -> str:
    """Turn a token or a piece from scan order to its spelling as typed, or back. WORD_START stays first."""
    letters = token.removeprefix(WORD_START)
    return token.removesuffix(letters) + letters[::-1] if _HAS_LATIN.search(letters) else token
