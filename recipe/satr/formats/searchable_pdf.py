"""A PDF that shows the image of each page, with what was read as invisible text on top of it."""

import io
import zlib
from typing import BinaryIO, Self

import numpy as np
from PIL import ExifTags, Image, TiffImagePlugin

from satr.formats.page import Page, orientation_of
from satr.formats.pdffile import PdfFile, listed
from satr.formats.pdftext import TextLayer
from satr.image.geometry import Affine, affine, box, rotation
from satr.image.opening import decoded

_A4_LENGTH, _SHORTEST, _LONGEST = 842, 72, 14_400  # of a page's longer side, in points
_LONGEST_JPEG = 65_500
_COLOUR_SPACES = {"1": "/DeviceGray", "L": "/DeviceGray", "RGB": "/DeviceRGB"}
# By EXIF orientation, from the stored picture to the upright one, as shares of the sides.
_EXIF_TURNS = {
    2: affine(-1, 0, 1, 0, 1, 0),
    3: affine(-1, 0, 1, 0, -1, 1),
    4: affine(1, 0, 0, 0, -1, 1),
    5: affine(0, 1, 0, 1, 0, 0),
    6: affine(0, -1, 1, 1, 0, 0),
    7: affine(0, -1, 1, -1, 0, 1),
    8: affine(0, 1, 0, -1, 0, 1),
}


class SearchablePdf:
    """Each page is written as it is added. The file is whole once the `with` block has ended."""

    def __init__(self, stream: BinaryIO) -> None:
        self._file = PdfFile(stream)
        self._tree, self._text = self._file.reserve(), TextLayer(self._file)
        self._pages: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind:
            return
        self._text.finish()
        kids = f"/Kids [{' '.join(self._pages)}] /Count {len(self._pages)}"
        self._file.add(f"/Type /Pages {kids}", reserved=self._tree)
        # Without the direction, pdfium would guess it for each line.
        catalog = self._file.add(f"/Type /Catalog /Pages {self._tree} /ViewerPreferences <</Direction /R2L>>")
        self._file.finish(catalog, self._file.add("/Producer (satr)"))

    def add(self, page: Page, image: Image.Image, dpi: float | None, jpeg: bytes | None = None) -> None:
        """Add a page, turned upright. With no `dpi` it is as long as A4.

        If the image was decoded from `jpeg`, those bytes are stored in its place.
        """
        size = page.size or image.size
        length = np.clip(72 * max(image.size) / dpi, _SHORTEST, _LONGEST) if dpi else _A4_LENGTH
        upright = length / max(size) * rotation(-orientation_of(page.lines)) * (1, -1)  # y runs up in a PDF
        corners = box(0, 0, *size) @ upright
        left, bottom = corners.min(0)
        to_page = affine(*upright[:, 0], -left, *upright[:, 1], -bottom)

        kept = self._add_jpeg(jpeg, image.size) if jpeg else None
        picture, to_image = kept or (self._add_image(image), np.eye(3))
        placed = to_page @ np.diag([*size, 1]) @ to_image @ affine(1, 0, 0, 0, -1, 1)
        text = self._text.operators(page.lines, size, to_page)
        contents = self._file.add_text(f"q {listed(*placed[:2].T.ravel())} cm /Scan Do Q\n{text}")
        self._pages.append(
            self._file.add(
                f"/Type /Page /Parent {self._tree} /MediaBox [0 0 {listed(*np.ptp(corners, axis=0))}] "
                f"/Resources <</XObject <</Scan {picture}>> /Font {self._text.fonts}>> /Contents {contents}"
            )
        )

    def _add_jpeg(self, data: bytes, size: tuple[int, int]) -> tuple[str, Affine] | None:
        """None if a PDF cannot show it as it is."""
        try:
            stored = Image.open(io.BytesIO(data), formats=["JPEG"])
            turn = _EXIF_TURNS.get(stored.getexif().get(ExifTags.Base.Orientation, 1), np.eye(3))
        except (OSError, ValueError, SyntaxError):
            return None
        if tuple(abs(turn[:2, :2]) @ stored.size) != size:
            turn = np.eye(3)  # the tag was ignored
            if stored.size != size:
                return None
        return (self._add_pixels(stored, "/DCTDecode", data), turn) if stored.mode in _COLOUR_SPACES else None

    def _add_image(self, image: Image.Image) -> str:
        image, buffer = _simplest(image), io.BytesIO()
        if image.mode == "1":
            image.save(buffer, "TIFF", compression="group4", strip_size=2**31 - 1)
            tags = TiffImagePlugin.TiffImageFile(io.BytesIO(buffer.getvalue())).tag_v2
            (start,), (length,) = tags[TiffImagePlugin.STRIPOFFSETS], tags[TiffImagePlugin.STRIPBYTECOUNTS]
            options = f"/DecodeParms <</K -1 /BlackIs1 true /Columns {image.width} /Rows {image.height}>>"
            return self._add_pixels(image, f"/CCITTFaxDecode {options}", buffer.getvalue()[start:][:length])
        if max(image.size) > _LONGEST_JPEG:
            return self._add_pixels(image, "/FlateDecode", zlib.compress(image.tobytes()))
        image.save(buffer, "JPEG", quality=80, optimize=True)
        return self._add_pixels(image, "/DCTDecode", buffer.getvalue())

    def _add_pixels(self, image: Image.Image, decoder: str, data: bytes) -> str:
        return self._file.add(
            f"/Type /XObject /Subtype /Image /Width {image.width} /Height {image.height} /Filter {decoder} "
            f"/ColorSpace {_COLOUR_SPACES[image.mode]} /BitsPerComponent {1 if image.mode == '1' else 8}",
            data,
        )


def _simplest(image: Image.Image) -> Image.Image:
    """In black and white, grey or colour: the first of these that loses nothing."""
    image = decoded(image, "the page", upright=False, colour=True)
    if (
        image.mode == "RGB"
        and image.getcolors()
        and image.convert("L").convert("RGB").tobytes() == image.tobytes()
    ):
        image = image.convert("L")
    if image.mode == "L" and not any(image.histogram()[1:-1]):
        image = image.convert("1", dither=Image.Dither.NONE)
    return image
