"""Logical order, as text is typed, and scan order, as ink lies from right to left."""

import regex
from bidi import get_display

_LEFT_TO_RIGHT = regex.compile(r"[\p{Bidi_Class=L}\p{Bidi_Class=EN}\p{Bidi_Class=AN}]")


def to_scan_order(text: str) -> str:
    """Reorder a right-to-left line: Arabic stays as it is, numbers and Latin runs are reversed."""
    return _visual(text)[::-1] if _LEFT_TO_RIGHT.search(text) else text


def to_logical_order(scanned: str) -> str:
    """Find a text that is drawn as `scanned`.

    Several may be: "abc 12" and "12 abc" look alike on a right-to-left line. We prefer the first.
    """
    if not _LEFT_TO_RIGHT.search(scanned):
        return scanned
    candidate = _visual(scanned[::-1])
    return candidate if to_scan_order(candidate) == scanned else to_scan_order(scanned)


def _visual(text: str) -> str:
    return str(get_display(text, base_dir="R"))
