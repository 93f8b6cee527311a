"""Logical order, as text is typed, and scan order, as ink lies from right to left."""

import regex
from bidi import get_display

_LEFT_TO_RIGHT = regex.compile(r"[\p{Bidi_Class=L}\p{Bidi_Class=EN}\p{Bidi_Class=AN}]")
_LETTER_AND_MARKS = regex.compile(r"\p{Bidi_Class=AL}\p{Bidi_Class=NSM}*")


def to_scan_order(text: str) -> str:
    """Reorder a right-to-left line: Arabic stays as it is, numbers and Latin runs are reversed."""
    return _visual(text)[::-1] if _LEFT_TO_RIGHT.search(text) else text


def to_logical_order(scanned: str) -> str:
    """Find a text that is drawn as `scanned`.

    Several may be: "abc 12" and "12 abc" look alike on a right-to-left line. We prefer the first.
    """
    if not _LEFT_TO_RIGHT.search(scanned):
        return scanned
    # Read backwards, a vowel mark would cling to a number beside its letter, so marks are put back after.
    letters = iter(_LETTER_AND_MARKS.findall(scanned))
    bare = _LETTER_AND_MARKS.sub(lambda match: match[0][0], scanned)
    candidate = _LETTER_AND_MARKS.sub(lambda match: next(letters) + match[0][1:], _visual(bare[::-1]))
    return candidate if to_scan_order(candidate) == scanned else to_scan_order(scanned)


def _visual(text: str) -> str:
    return str(get_display(text, base_dir="R"))
