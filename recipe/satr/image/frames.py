"""The pages of a file, one at a time: those of a PDF, the frames of a TIFF or HEIC, or the one image."""

import io
import math
import struct
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from PIL import ExifTags, Image, ImageChops

from satr.base.errors import SatrError
from satr.image.opening import DAMAGE, container, decoded, opened

_THUMBNAIL = 256  # the longest side of one that has no tag to say what it is


@dataclass(frozen=True, slots=True)
class Frame:
    """Where a page is. It holds no pixels."""

    path: Path
    kind: str = ""  # as `container` gives it
    number: int = 1  # among the pages of the file
    count: int = 1
    position: int = 0  # among all its frames, thumbnails too

    @property
    def is_numbered(self) -> bool:
        return self.kind == "PDF" or self.count > 1

    @property
    def place(self) -> str:
        return f"{self.path}, page {self.number}" if self.is_numbered else str(self.path)

    def open(self, colour: bool = False, upright: bool = True) -> "Scan":
        """Grey as `open_image` gives it, or with `colour` as a viewer shows it."""
        if self.kind == "PDF":
            from satr.image.pdf import render_page

            page, dpi = render_page(self.path, self.position, self.place, colour)
            return Scan(decoded(page, self.place, colour=colour), dpi)
        with opened(self.path, self.place) as image:
            if self.kind:
                image.seek(self.position)
            return Scan(decoded(image, self.place, upright, colour), *_resolution(image))

    def jpeg(self, shown: Image.Image) -> bytes | None:
        """The page as it is stored, if that is a JPEG. `shown` is what `open` gives in colour."""
        if self.kind == "PDF":
            from satr.image.pdf import only_jpeg

            stored = only_jpeg(self.path, self.position)
            return stored if stored and _looks_like(stored, shown) else None
        if self.kind or not self.path.is_file():
            return None
        with self.path.open("rb") as file:
            return b"\xff\xd8" + file.read() if file.read(2) == b"\xff\xd8" else None


@dataclass(frozen=True, slots=True)
class Scan:
    image: Image.Image
    dpi: float | None  # across
    pixel_height: float = 1.0  # over its width; that of a fax is about 2

    def squared(self) -> Image.Image:
        """With pixels that are as high as they are wide."""
        if self.pixel_height == 1:
            return self.image
        return self.image.resize((self.image.width, round(self.image.height * self.pixel_height)))


def list_frames(path: Path) -> list[Frame]:
    """Nothing is decoded. Raises SatrError if a file that may hold several pages cannot be opened at all."""
    kind = ""
    with suppress(OSError, ValueError, struct.error):  # which opening the frame will report
        if path.is_file():  # looking into a pipe would use it up
            with path.open("rb") as file:
                kind = container(file.read(1024))
                if kind == "TIFF" and _has_one_frame(file):
                    return [Frame(path, kind)]
    positions = [0]
    if kind == "PDF":
        from satr.image.pdf import count_pages

        positions = list(range(count_pages(path)))
    elif kind:
        with opened(path) as image:
            positions = _tiff_pages(image) if kind == "TIFF" else list(range(getattr(image, "n_frames", 1)))
    return [Frame(path, kind, n, len(positions), position) for n, position in enumerate(positions, 1)]


def open_frame(path: Path, number: int = 1) -> Scan:
    """That page of the file, as a viewer shows it."""
    frames = list_frames(path)
    if not 0 < number <= len(frames):
        raise SatrError(path, f"has no page {number}.")
    return frames[number - 1].open(colour=True)


def _has_one_frame(tiff: BinaryIO) -> bool:
    """Whether its first directory is its last. Pillow would take far longer to say so of every line."""
    tiff.seek(0)
    order = "<" if tiff.read(2) == b"II" else ">"
    version, first = struct.unpack(f"{order}HI", tiff.read(6))
    if version != 42:  # BigTIFF
        return False
    tiff.seek(first)
    (entries,) = struct.unpack(f"{order}H", tiff.read(2))
    tiff.seek(12 * entries, io.SEEK_CUR)
    return tiff.read(4) == bytes(4)


def _tiff_pages(image: Image.Image) -> list[int]:
    """A frame that cannot be reached counts as a last page, so that opening it reports the damage."""
    if not getattr(image, "is_animated", False):
        return [0]
    pages, position, size = [], 0, image.size
    while True:
        if not _is_copy(image, size):
            pages.append(position)
            size = image.size
        position += 1
        try:
            image.seek(position)
        except EOFError:
            return pages or [0]
        except (*DAMAGE, Image.DecompressionBombError):
            pages.append(position)
            try:  # the chain may go on past a frame that Pillow cannot decode
                image.seek(position := position + 1)
            except (*DAMAGE, Image.DecompressionBombError):
                return pages


def _is_copy(frame: Image.Image, page: tuple[int, int]) -> bool:
    """Whether it is a thumbnail, a reduced copy or a mask. `page` is the size of the page before it."""
    tags = getattr(frame, "tag_v2", {})
    if tags.get(ExifTags.Base.NewSubfileType, 0) & 0b101 or tags.get(ExifTags.Base.SubfileType) == 2:
        return True
    has_its_shape = math.isclose(frame.width * page[1], frame.height * page[0], rel_tol=0.03)
    return has_its_shape and max(frame.size) <= min(_THUMBNAIL, max(page) / 4)


def _resolution(image: Image.Image) -> tuple[float | None, float]:
    """Cameras and editors write 72 or 96 dpi, which says nothing."""
    with suppress(*DAMAGE, ZeroDivisionError):
        across, down = map(float, image.info["dpi"])
        if 96.5 < across < 10_000:
            return across, across / down if 1.3 < across / down < 2.5 else 1.0
    return None, 1.0


def _looks_like(jpeg: bytes, shown: Image.Image) -> bool:
    """A PDF may turn, crop or recolour its image, or draw on it."""
    with suppress(*DAMAGE), Image.open(io.BytesIO(jpeg), formats=["JPEG"]) as stored:
        if stored.size == shown.size and stored.mode in ("L", "RGB") and not stored.getexif():
            difference = ImageChops.difference(stored.convert("L"), shown.convert("L"))
            return not any(difference.histogram()[16:])
    return False
