"""Lists with an image and its text on each row, as UHWR has and spreadsheets save."""

import logging
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from satr.corpus.datadir import is_file, locate_image
from satr.corpus.importers.source import IMAGE_SUFFIX, Source
from satr.corpus.sheets import Entry, Sheet
from satr.corpus.tables import is_header, read_rows
from satr.errors import SatrError
from satr.textfile import read_lines

log = logging.getLogger(__name__)

_IMAGE = IMAGE_SUFFIX.pattern.removesuffix("$")
_NAMES_IMAGE = re.compile(rf"{_IMAGE}\b")
_SPACED = re.compile(rf"(?i)([^\t,;]+?{_IMAGE.removeprefix('(?i)')}) +(?=[^\s,;])(.*)")
_TEXT_HEADING = re.compile(r"(?i)text|transcript(?:ion)?|label|sentence|gt|ground[ _]?truth|النص")
_WRITER_HEADING = re.compile(r"(?i)(?:writer|speaker|scribe)(?:[ _]?id)?")
_HEAD = 10  # rows, in which a list must name an image


def read(source: Source) -> Iterator[Sheet]:
    for path in source.documents(r".*\.(?:txt|tsv|csv|tab|lst)"):
        if path == source.path or _is_list(path):
            yield from read_list(path, source)


def read_list(path: Path, source: Source) -> Iterator[Sheet]:
    rows = list(_rows(path, source.encoding))
    # A title and a header may come before the first row that names an image.
    start = next((i for i, (_, cells) in enumerate(rows[:_HEAD]) if _image_column(cells) is not None), None)
    if start is None:
        start = int(bool(rows) and is_header(rows[0][1]))
    header = rows[start - 1][1] if start else []
    for number, cells in rows[:start]:
        if not is_header(cells):
            log.info("%s:%d: taken for a heading, since it names no image.", path, number)
    image_at = next((_image_column(cells) or 0 for _, cells in rows[start:]), 0)
    text_at, writer_at = (
        next((i for i, cell in enumerate(header) if heading.fullmatch(cell)), None)
        for heading in (_TEXT_HEADING, _WRITER_HEADING)
    )
    for number, cells in rows[start:]:
        cell = dict(enumerate(cells))
        if text_at is not None and text_at < len(header) - 1:
            text = cell.get(text_at, "")
        else:
            rest = cells[text_at or image_at + 1 :]
            text = " ".join(rest if any(rest) or text_at else cells[:image_at][-1:])
        name = cell.get(image_at, "")
        image = locate_image(name, path.parent)
        if not is_file(image):
            image = source.find_image(path, name)
        writer = "" if writer_at is None else cell.get(writer_at, "")
        yield Sheet(path, image.stem, image, [Entry(f"{path}:{number}", text)], writer=writer)


def _rows(path: Path, encoding: str | None) -> Iterator[tuple[int, list[str]]]:
    head = [line for _, line in islice(read_lines(path, encoding), _HEAD) if _NAMES_IMAGE.search(line)]
    if 2 * sum(bool(_SPACED.match(line)) for line in head) <= len(head):
        yield from read_rows(path, encoding)
        return
    for number, line in read_lines(path, encoding):
        match = _SPACED.match(line.replace("\t", " "))
        yield number, list(match.groups()) if match else [line.strip()]


def _image_column(cells: list[str]) -> int | None:
    return next((i for i, cell in enumerate(cells) if IMAGE_SUFFIX.search(cell)), None)


def _is_list(path: Path) -> bool:
    """Tell a list from a README or a list of names alone, before its encoding can stop the import."""
    for encoding in None, "latin-1":
        try:
            rows = [cells for _, cells in islice(_rows(path, encoding), _HEAD)]
        except SatrError:
            continue
        return any(_image_column(cells) is not None and len(list(filter(None, cells))) > 1 for cells in rows)
    return True
