"""What a search gives."""

import json
import math
import os
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from satr.base.textfile import as_field
from satr.index.matching import Matcher
from satr.index.schema import Places, decode_term
from satr.index.terms import Term

_LINE = """
    SELECT files.name, lines.name, path, image, page, text, places, digest
    FROM lines JOIN files ON files.id = file WHERE lines.id = ?"""
_DIGITS = 4
_MARGIN = 1e-4  # a probability is rounded before it is compared with the threshold


@dataclass(frozen=True, slots=True)
class Hit:
    """A line that may hold a query, and the likeliest place for it there."""

    query: str
    line: str  # its name, as `satr recognize` prints it
    probability: float
    file: Path  # the image, the PDF, or the PAGE or ALTO file
    page: int  # in that file, from 1
    box: tuple[int, int, int, int] | None  # left, top, right and bottom, in the pixels of the image
    found: str  # what the lattice has in that place
    text: str  # the line's best reading, which need not hold the query
    image: Path  # the file that has the pixels
    _frame: tuple[int, ...] = field(default=(), repr=False, compare=False)  # as `Places` has it
    _digest: bytes = field(default=b"", repr=False, compare=False)  # of `file` and `image`, if it is known


def find_hits(
    database: sqlite3.Connection,
    query: str,
    terms: Sequence[Term],
    threshold: float,
    clitics: bool,
    strict: bool,
) -> Iterator[Hit]:
    """The likeliest first, and one for each line."""
    least = math.log((threshold - _MARGIN) / (1 - threshold + _MARGIN)) if threshold > _MARGIN else -math.inf
    seen = set()
    for match in Matcher(database, clitics, strict).matches(terms, least):
        probability = round(1 / (1 + math.exp(min(-match.odds, 50))), _DIGITS)
        if match.line in seen or probability < threshold:
            continue
        seen.add(match.line)
        if not (row := database.execute(_LINE, (match.line,)).fetchone()):
            continue
        file_name, line_name, path, image, page, text, blob, digest = row
        places, file = Places.decode(blob), Path(os.fsdecode(path))
        lefts, tops, rights, bottoms = zip(*(places.at(number)[3:] for number in match.places), strict=True)
        box = (min(lefts), min(tops), max(rights), max(bottoms)) if max(rights) else None
        image = Path(os.fsdecode(image)) if image else file
        if not file_name:  # a decode directory, whose lines are images of their own
            file, page, digest = image, 1, b""
        name, found = os.fsdecode(file_name) + os.fsdecode(line_name), " ".join(map(decode_term, match.words))
        yield Hit(query, name, probability, file, page, box, found, text, image, tuple(places.frame), digest)


def as_text(hit: Hit) -> bytes:
    query = " ".join(hit.query.split()).encode(errors="replace")
    return b"%s\t%s\t%.4f\n" % (query, os.fsencode(as_field(hit.line)), hit.probability)


def as_json(hit: Hit) -> bytes:
    names = "query", "line", "probability", "file", "page", "box", "found", "text", "image"
    fields = json.dumps({name: getattr(hit, name) for name in names}, ensure_ascii=False, default=str)
    # The stray bytes of a path become JSON's escapes, which Python's os.fsencode turns back.
    return f"{fields}\n".encode(errors="backslashreplace")
