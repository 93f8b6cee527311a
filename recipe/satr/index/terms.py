"""What an index is searched by: words, without the differences that writers and typists pass over."""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from enum import IntEnum
from functools import cache
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from satr.script.normalise import normalise
from satr.script.order import to_scan_order

PREFIX = "*"
LONGEST_TERM = 40  # as the native code has it

_LONGEST_PHRASE = 30
# Decomposition has taken hamza and madda off their seats by then.
_SAME = str.maketrans("ٱٲٳىیکڪہەۃ", "اااييككههة")
_UNWRITTEN = "\u0640\u200c"  # tatweel, and the mark that parts two letters of one word


class Kind(IntEnum):
    """A word is a run of one of the last three. The native code has the same numbers."""

    MARK = 0
    GAP = 1
    LETTER = 2
    DIGIT = 3
    LATIN = 4  # or any other letter that runs from left to right


class Term(NamedTuple):
    folded: str
    written: str
    is_prefix: bool = False


@cache
def fold(character: str) -> tuple[str, Kind]:
    """One character, or none for a mark or a gap."""
    category = unicodedata.category(character)
    if category[0] == "M" or character in _UNWRITTEN:
        return "", Kind.MARK
    if character.isdecimal():
        return str(unicodedata.decimal(character)), Kind.DIGIT
    if category[0] != "L" or "\ufdfa" <= character <= "\ufdfb":  # signs that stand for whole phrases
        return "", Kind.GAP
    base = unicodedata.normalize("NFD", character)[0].lower()[0].translate(_SAME)
    return base, Kind.LATIN if unicodedata.bidirectional(character) == "L" else Kind.LETTER


def split_terms(text: str, prefixes: bool = False) -> list[Term]:
    """The words of any text, as typed, but in scan order. With `prefixes`, a word that * follows is one."""
    text = normalise(text.encode(errors="replace").decode())
    stars = defaultdict(list)  # for each time that a word is typed
    for word, _, gap in _runs(text) if prefixes else ():
        stars[word].append(gap.startswith(PREFIX))
    terms = []
    for scanned, kind, _ in _runs(to_scan_order(text.replace(PREFIX, " "))):
        word = as_typed(scanned, kind)
        is_prefix = bool(stars[word]) and stars[word].pop(-1 if kind == Kind.LATIN else 0)
        terms.append(Term("".join(fold(character)[0] for character in word), word, is_prefix))
    return terms


def why_never_found(terms: Sequence[Term]) -> str | None:
    if not terms:
        return "has no letter or digit"
    if len(terms) > _LONGEST_PHRASE:
        return f"has more than {_LONGEST_PHRASE} words"
    if any(len(term.folded) > LONGEST_TERM for term in terms):
        return f"has a word of more than {LONGEST_TERM} letters"
    return None


def as_typed(scanned: str, kind: Kind) -> str:
    return scanned if kind == Kind.LETTER else scanned[::-1]


def _runs(text: str) -> list[tuple[str, Kind, str]]:
    """Each word with its kind and the gap after it. A mark belongs to what it follows."""
    kinds = [Kind.GAP]
    for character in text:
        kinds.append(fold(character)[1] or kinds[-1])
    words: list[tuple[str, Kind, str]] = []
    for kind, pairs in groupby(zip(kinds[1:], text, strict=True), itemgetter(0)):
        run = "".join(character for _, character in pairs)
        if kind > Kind.GAP:
            words.append((run, kind, ""))
        elif words:
            words[-1] = *words[-1][:2], run
    return words
