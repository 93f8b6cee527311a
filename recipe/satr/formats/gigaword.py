"""The SGML of LDC's Gigaword corpora: DOC elements, each with a HEADLINE and a TEXT of paragraphs."""

import html
import re
from collections.abc import Iterable, Iterator

_DOC = re.compile(r"""\s*<DOC(?:>|\s+(?:[^>]*\bid=["']?([A-Za-z]+(?:_[A-Za-z]{3})?))?)""")
_TAG = re.compile(r"<(/?)([A-Za-z]+)\b[^<>]*>")
_PROSE = ("HEADLINE", "TEXT")
_BREAKS = ("DOC", "P", *_PROSE)


def agency(first_row: str) -> str | None:
    """As in afp_arb, from the id of a file's first document. None if the file is not of this kind."""
    found = _DOC.match(first_row)
    return (found[1] or "").lower() if found else None


def paragraphs(rows: Iterable[str]) -> Iterator[str]:
    """The headlines and the paragraphs, each of which may be wrapped over several rows."""
    parts: list[str] = []
    in_prose = False
    for row in rows:
        *tagged, rest = _TAG.split(row)
        for text, closes, tag in zip(tagged[::3], tagged[1::3], tagged[2::3], strict=True):
            if in_prose:
                parts.append(text)
            if tag in _BREAKS:
                yield from _joined(parts)
                parts, in_prose = [], in_prose if tag == "P" else tag in _PROSE and not closes
        if in_prose:
            parts.append(rest)
    yield from _joined(parts)


def _joined(parts: list[str]) -> Iterator[str]:
    if text := " ".join(parts).strip():
        yield html.unescape(text)
