"""Lists with an image and its text on each row, as UHWR has and spreadsheets save."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import dropwhile, islice
from pathlib import Path
from typing import NamedTuple

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.base.textfile import read_lines
from satr.formats.page import Line, Page, Region
from satr.formats.source import IMAGE_SUFFIX, Source
from satr.formats.tables import HEAD, is_header, locate_image, read_rows
from satr.formats.workbook import Rows, is_workbook, read_workbook

log = logging.getLogger(__name__)

# While Excel has a workbook open, its lock file ~$NAME lies beside it.
LIST_NAME = r"(?!~\$).*\.(?:txt|tsv|csv|tab|lst|xlsx)"

_IMAGE = IMAGE_SUFFIX.pattern.removesuffix("$")
_NAMES_IMAGE = re.compile(rf"{_IMAGE}\b")
_SPACED = re.compile(rf"(?i)([^\t,;]+?{_IMAGE.removeprefix('(?i)')}) +(?=[^\s,;])(.*)")
_ARABIC = re.compile("[\u0620-\u06d3\ufb50-\ufefc]")
_TEXT_HEADING = re.compile(r"(?i)text|transcript(?:ion)?|label|sentence|gt|ground[ _]?truth|النص")
_WRITER_HEADING = re.compile(r"(?i)(?:writer|speaker|scribe)(?:[ _]?id)?")


class Entry(NamedTuple):
    image: str  # as the list names it
    line: Line
    writer: str
    sheet: str = ""  # its title, in a workbook


class _Layout(NamedTuple):
    """The first row of data, and the column of each fact, or -1."""

    start: int
    image: int
    text: int
    writer: int
    columns: int  # where the text comes last, and so takes the rest of a row; otherwise 0


def read(source: Source) -> Iterator[Page]:
    for path in source.documents(LIST_NAME):
        if path == source.path or is_list(path):
            yield from read_list(path, source)


def read_list(path: Path, source: Source) -> Iterator[Page]:
    for entry in source.track(read_entries(path, source.encoding)):
        image = locate_image(entry.image, path.parent)
        if not is_file(image):
            image = source.find_image(path, entry.image)
        yield Page(path, image.stem, image, [Region([entry.line])], writer=entry.writer)


def read_entries(path: Path, encoding: str | None) -> list[Entry]:
    """The rows of a list. In a workbook, each sheet that names images is a list of its own."""
    if not is_workbook(path):
        layout = _layout(str(path), list(islice(_rows(path, encoding), HEAD)))
        return _entries(str(path), list(_rows(path, encoding, layout.columns)), layout)
    sheets, entries = read_workbook(path), []
    for title in [title for title, rows in sheets.items() if _names_images(rows[:HEAD])] or sheets:
        place, rows = f"{path}[{title}]", sheets[title]
        entries += [e._replace(sheet=title) for e in _entries(place, rows, _layout(place, rows[:HEAD]))]
    return entries


def _entries(place: str, rows: Rows, layout: _Layout) -> list[Entry]:
    entries = []
    for number, cells in rows[layout.start :]:
        cell = dict(enumerate(cells))
        line = Line(cell.get(layout.text, ""), place=f"{place}:{number}")
        entries.append(Entry(cell.get(layout.image, ""), line, cell.get(layout.writer, "")))
    return entries


def _layout(place: str, head: Rows) -> _Layout:
    # A title and a header may come before the first row that names an image.
    start = next((i for i, (_, cells) in enumerate(head) if _image_column(cells) is not None), None)
    if start is None:
        start = int(bool(head) and is_header(head[0][1]))
    for number, cells in head[:start]:
        if not is_header(cells):
            log.info("%s:%d: taken for a heading, since it names no image.", place, number)
    header, body = head[start - 1][1] if start else [], [cells for _, cells in head[start:]]
    image = next((_image_column(cells) or 0 for cells in body), 0)
    text, writer = (
        next((i for i, cell in enumerate(header) if heading.fullmatch(cell)), -1)
        for heading in (_TEXT_HEADING, _WRITER_HEADING)
    )
    uses = Counter(i for cells in body for i, cell in enumerate(cells) if cell and i not in (image, writer))
    filled = [i for i in sorted(uses) if 2 * uses[i] > len(body)]
    if text < 0:
        arabic = [i for i in filled if any(_ARABIC.search("".join(cells[i : i + 1])) for cells in body)]
        choices = [i for i in arabic or filled if i > image] or (arabic or filled)[-1:]
        if len(choices) > 1 and len(body) > 1:
            way_out = 'Add a header row that calls it "text", or quote the texts that hold commas.'
            raise SatrError(
                f"{place}:{head[start][0]}", "has several columns that could be the text.", way_out
            )
        text = choices[0] if choices else max(image, writer) + 1
    last = max(
        image, text, writer, *(filled if len(body) > 1 else ()), *(i for i, cell in enumerate(header) if cell)
    )
    return _Layout(start, image, text, writer, last + 1 if last == text else 0)


def _rows(path: Path, encoding: str | None, columns: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Also those of a list whose names are followed by a mere space."""
    head = [line for _, line in islice(read_lines(path, encoding), HEAD) if _NAMES_IMAGE.search(line)]
    if 2 * sum(bool(_SPACED.match(line)) for line in head) <= len(head):
        yield from read_rows(path, encoding, columns)
        return
    for number, line in read_lines(path, encoding):
        match = _SPACED.match(line.replace("\t", " "))
        yield number, list(match.groups()) if match else [line.strip()]


def _image_column(cells: list[str]) -> int | None:
    return next((i for i, cell in enumerate(cells) if IMAGE_SUFFIX.search(cell)), None)


def is_list(path: Path) -> bool:
    """Tell a list from a README or a list of names alone, before its encoding can stop the import."""
    if is_workbook(path):
        return any(map(_names_images, read_workbook(path, HEAD).values()))
    for encoding in None, "latin-1":
        with suppress(SatrError):
            return _names_images(list(islice(_rows(path, encoding), HEAD)))
    return True


def _names_images(head: Rows) -> bool:
    body = list(dropwhile(lambda cells: _image_column(cells) is None, (cells for _, cells in head)))
    named = [cells for cells in body if _image_column(cells) is not None]
    return 2 * len(named) >= len(body) and any(sum(map(bool, cells)) > 1 for cells in named)
