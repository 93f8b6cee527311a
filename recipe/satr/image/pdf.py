"""The pages of a PDF as images, through PDFium."""

import io
import math
import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import pypdfium2 as pdfium
from PIL import Image, UnidentifiedImageError

from satr.base.errors import SatrError
from satr.image.opening import DAMAGE, MAX_PIXELS, too_large

MOST_PAGES = 50_000

_POINTS = 72  # in an inch
_DPI = 200  # for what is drawn, and not scanned
_MOST_DRAWN_PIXELS = 40_000_000
_LEAST_SHARE = 0.02  # of the page; a smaller image, such as a logo, does not decide the resolution
_LONGEST_GAP = 500  # missing pages, after which no more are looked for
_AGAIN = "Copy or scan it again."

_lock = threading.Lock()  # PDFium allows one call at a time, even for different files


def count_pages(path: Path) -> int:
    with _document(path) as document:
        if len(document) > MOST_PAGES:
            raise SatrError(path, f"has or claims more than {MOST_PAGES:,} pages.", "Split it into parts.")
        # Of the pages that are missing at the end, the first is kept, so that opening it reports them all.
        return min(_pages_present(document) + 1, len(document))


def render_page(path: Path, index: int, place: str, colour: bool) -> tuple[Image.Image, float]:
    """The page as a viewer shows it, and its dots per inch. A scan keeps the pixels that it has."""
    # The file is opened for each page, since PDFium keeps what it has parsed until the file is closed.
    with _document(path) as document:
        try:
            with closing(document[index]) as page:
                images = list(page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]))
                scale = _scale(page, images, place)
                for image in images:
                    _require_whole(image, place)
                # PDFium rounds the size up, and one pixel too many would blur the whole scan.
                with closing(page.render(scale * (1 - 1e-5), grayscale=not colour)) as bitmap:
                    rendered: Image.Image = bitmap.to_pil().copy()
                if len(rendered.getcolors(1) or ()) == 1:
                    for image in images:  # one that cannot be decoded is left out without a word
                        image.get_bitmap()
                return rendered, scale * _POINTS
        except (pdfium.PdfiumError, ValueError, ZeroDivisionError) as error:
            cause = "is damaged."
            if _pages_present(document) <= index < len(document) - 1:
                cause = f"is missing, and so are the rest of the file's {len(document):,} pages."
            raise SatrError(place, cause, _AGAIN) from error


def only_jpeg(path: Path, index: int) -> bytes | None:
    """The page's image as it is stored, if it has just one, and that is a JPEG."""
    with _document(path) as document, closing(document[index]) as page:
        images = list(page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]))
        is_one = len(images) == 1 and images[0].get_filters() == ["DCTDecode"]
        return bytes(images[0].get_data()) if is_one else None


@contextmanager
def _document(path: Path) -> Iterator[pdfium.PdfDocument]:
    with _lock:
        # pypdfium2 would give a file with no pages the error of the last file that failed.
        if not (handle := pdfium.raw.FPDF_LoadDocument(os.fsencode(path) + b"\0", None)):
            code = pdfium.raw.FPDF_GetLastError()
            if code in (pdfium.raw.FPDF_ERR_PASSWORD, pdfium.raw.FPDF_ERR_SECURITY):
                way_out = "Open it with its password, and save a copy that has none."
                raise SatrError(path, "is an encrypted PDF.", way_out)
            if code == pdfium.raw.FPDF_ERR_FILE:
                raise SatrError(path, "cannot be read.")
            raise SatrError(path, "is a PDF that is cut short or damaged.", _AGAIN)
        with closing(pdfium.PdfDocument(handle)) as document:
            if not len(document):
                raise SatrError(path, "is a PDF with no pages.", _AGAIN)
            yield document


def _pages_present(document: pdfium.PdfDocument) -> int:
    """The number of its last page that exists. A damaged file may claim many more."""

    def exists(number: int) -> bool:
        return bool(pdfium.raw.FPDF_GetPageSizeByIndexF(document, number - 1, pdfium.raw.FS_SIZEF()))

    if exists(len(document)):
        return len(document)
    last = 0
    for number in range(1, len(document)):
        if exists(number):
            last = number
        elif number > last + _LONGEST_GAP:
            break
    return last


def _scale(page: pdfium.PdfPage, images: list[pdfium.PdfImage], place: str) -> float:
    """Pixels for each point: those of the finest large image, since a scan may come in strips or layers."""
    area, covered, finest = math.prod(page.get_size()), 0.0, 0.0
    for image in images:
        width, height = image.get_px_size()
        if width * height > MAX_PIXELS:
            raise too_large(place)
        matrix, holder = image.get_matrix(), image
        while holder := holder.container:
            matrix = matrix.multiply(holder.get_matrix())
        across, down = math.hypot(matrix.a, matrix.b), math.hypot(matrix.c, matrix.d)
        if across * down >= _LEAST_SHARE * area:
            covered += across * down
            finest = max(finest, width / across, height / down)
    # A small or coarse image is a picture or a background, and the writing may be drawn beside it.
    is_scan = covered > area / 2 and not (finest < _DPI / _POINTS and _has_drawing(page))
    if is_scan:
        return min(finest, math.sqrt(0.99 * MAX_PIXELS / area))
    return min(max(finest, _DPI / _POINTS), math.sqrt(_MOST_DRAWN_PIXELS / area))


def _has_drawing(page: pdfium.PdfPage) -> bool:
    return any(True for _ in page.get_objects([pdfium.raw.FPDF_PAGEOBJ_PATH]))


def _require_whole(image: pdfium.PdfImage, place: str) -> None:
    """PDFium draws as much of a damaged image as it can, and the rest would pass for blank paper."""
    filters = image.get_filters()
    try:
        if filters == ["DCTDecode"]:
            # PDFium mends headers that Pillow refuses, such as those of scanners that state no height.
            with (
                suppress(UnidentifiedImageError),
                Image.open(io.BytesIO(image.get_data()), formats=["JPEG"]) as jpeg,
            ):
                jpeg.draft("L", (1, 1))
                jpeg.load()
        elif filters[:1] == ["FlateDecode"]:
            stream, rest = zlib.decompressobj(), bytes(image.get_data())
            (width, height), size = image.get_px_size(), 0
            for _ in range(8 * width * height // 2**22 + 2):  # no pixel has more than 8 bytes
                size += len(stream.decompress(rest, 2**22))
                rest = stream.unconsumed_tail
            if not stream.eof and (size % height or not size):  # some programs leave out only the checksum
                raise EOFError
    except (*DAMAGE, zlib.error, Image.DecompressionBombError) as error:
        raise SatrError(place, "holds an image that is cut short or damaged.", _AGAIN) from error
