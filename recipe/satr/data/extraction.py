"""From a sheet to its lines: cut them out of a page, or check the one image. This runs in the workers."""

import re
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from satr.base.errors import SatrError
from satr.data.datadir import Utterance
from satr.formats.page import Line, Page
from satr.formats.tables import transcript_fault
from satr.image.cutting import cut
from satr.image.geometry import Point
from satr.image.opening import open_image
from satr.script.normalise import normalise


@dataclass(frozen=True, slots=True)
class Extracted:
    """A line or a word, and what is wrong with it, if anything."""

    line: Utterance
    place: str
    is_word: bool
    text_fault: str
    image_fault: str


def extract(sheet: Page, scratch: Path, images: Path) -> list[Extracted]:
    """Cuts are written under `scratch`, which will be renamed to `images`."""
    try:
        image, fault = open_image(sheet.image), ""
    except SatrError as error:
        image, fault = None, f"has no usable image: {str(error).splitlines()[0].rstrip('.')}"
    if sheet.is_page:
        return list(_cut_page(sheet, image, fault, scratch, images))
    (entry,) = sheet.lines
    path = sheet.image
    if re.search("[\r\n\ud800-\udfff]", str(path)):
        path, fault = images / "unnamed", "has an image whose name is not one line of UTF-8"
    line = _line(sheet, sheet.key, path, entry)
    return [Extracted(line, entry.place, False, sheet.fault or transcript_fault(line.text), fault)]


def _cut_page(
    sheet: Page, page: Image.Image | None, page_fault: str, scratch: Path, images: Path
) -> Iterator[Extracted]:
    (scratch / sheet.page).mkdir(parents=True)
    page, scale = (None, (1.0, 1.0)) if page is None else as_annotated(page, sheet)
    for entries, prefix in (sheet.lines, ""), (sheet.words, "w"):
        digits = max(3, len(str(len(entries))))
        for number, entry in enumerate(entries, 1):
            name = f"{prefix}{number:0{digits}}"
            file = Path(sheet.page, f"{name}.png")
            line = _line(sheet, f"{sheet.key}-{name}", images / file, entry)
            text_fault, fault = sheet.fault or transcript_fault(line.text), page_fault
            if page is not None and not text_fault:
                fault = _save_cut(page, entry.outline, scale, scratch / file)
            yield Extracted(line, entry.place, bool(prefix), text_fault, fault)


def as_annotated(page: Image.Image, sheet: Page) -> tuple[Image.Image, Point]:
    """The page as the outlines were drawn on it, and its pixels for each of their units, across and down."""
    if not sheet.size or min(sheet.size) <= 0:
        return page, (1.0, 1.0)
    width, height = sheet.size
    # Some annotation tools ignore the EXIF rotation. The page size that they wrote tells.
    if (page.width - page.height) * (width - height) < 0:
        page = open_image(sheet.image, upright=False)
    return page, (page.width / width, page.height / height)


def lines_in_pixels(page: Image.Image, sheet: Page, scale: Point) -> list[Line]:
    """The lines of a sheet, ready for `cut_line`. The page and the scale are those of `as_annotated`."""
    return [line.scaled(*scale) for line in sheet.lines]


def outline_fault(outline: Sequence[Point]) -> str:
    """Why nothing could be cut."""
    return "lies outside its page" if outline else "has no polygon, box or baseline"


def _save_cut(page: Image.Image, outline: Sequence[Point], scale: Point, path: Path) -> str:
    piece = cut(page, [(x * scale[0], y * scale[1]) for x, y in outline])
    if piece is None:
        return outline_fault(outline)
    # On scans, run lengths alone are both quicker and smaller than a search for matches.
    piece.save(path, compress_level=1, compress_type=zlib.Z_RLE)
    return ""


def _line(sheet: Page, key: str, image: Path, entry: Line) -> Utterance:
    text = normalise(entry.text)
    return Utterance(key, image, text, sheet.writer or key, sheet.page, sheet.genre, sheet.conditions)
