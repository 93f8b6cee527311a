"""NIST's CTM: a word on each line, as `key channel start duration word [confidence]`."""

import math
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.base.textfile import read_lines
from satr.formats.page import Word
from satr.formats.tables import strip_marks
from satr.script.normalise import normalise

_TYPES = ("lex", "frag", "fp", "un-lex", "for-lex", "non-lex", "misc", "noscore")
_FORM = "Each line is: key channel start duration word [confidence]."


def write_ctm(path: Path, lines: Iterable[tuple[str, list[Word]]]) -> None:
    """Write each line's words in the order given. A line with no words leaves no trace."""
    write_lines(path, (ctm_record(key, word) for key, words in lines for word in words))


def read_ctm(path: Path, encoding: str | None = None) -> dict[str, list[Word]]:
    """Each key's normalised words, in the file's order: starts run backwards within Latin text."""
    lines: dict[str, list[Word]] = {}
    spelling = cache(normalise)
    for number, line in read_lines(path, encoding):
        if line.lstrip().startswith(";;"):
            continue
        place, fields = f"{path}:{number}", strip_marks(line).split()
        if len(fields) in (7, 8) and fields[6] in _TYPES:  # and a speaker
            del fields[6:]
        if len(fields) not in (5, 6):
            raise SatrError(place, f"has {len(fields)} fields, and CTM has 5 or 6.", _FORM)
        start, duration = (_number(field, place) for field in fields[2:4])
        confidence = None if fields[5:] in ([], ["NA"]) else _number(fields[5], place)
        # Posteriors summed in single precision may pass 1 by a little.
        if confidence is not None and not 0 <= confidence <= 1.01:
            raise SatrError(place, f"the confidence {fields[5]} is not between 0 and 1.", _FORM)
        words = lines.setdefault(spelling(fields[0]), [])
        words += (Word(text, confidence, None, start, duration) for text in spelling(fields[4]).split())
    return lines


def ctm_record(key: str, word: Word) -> str:
    confidence = "" if word.confidence is None else f" {word.confidence:.4f}"
    return f"{key} 1 {word.start:.4f} {word.duration:.4f} {word.text}{confidence}"


def _number(field: str, place: str) -> float:
    try:
        if math.isfinite(value := float(field)):
            return value
    except ValueError:
        pass
    raise SatrError(place, f'"{field}" is not a number.', _FORM)
