"""Images as dark ink on light paper, however they were saved."""

import io
import struct
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from operator import mul
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import ExifTags, Image, ImageFilter, ImageOps, UnidentifiedImageError

from satr.base.errors import SatrError

Pixels = NDArray[np.uint8]

MAX_PIXELS = 170_000_000  # an A2 page at 600 dpi has 139 million

# Only raster formats: for EPS, Pillow would start another program.
_FORMATS = ("JPEG", "PNG", "TIFF", "BMP", "WEBP", "GIF", "PPM", "JPEG2000")
_HEIC_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"hevc", b"hevx", b"mif1", b"msf1")

# What Pillow and libheif raise for a damaged file.
DAMAGE = (OSError, ValueError, SyntaxError, EOFError, TypeError, KeyError, RuntimeError, struct.error)

# By EXIF orientation. Pillow's exif_transpose also writes the tags again, which fails on odd ones.
_TURNS = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}

# Pillow warns of sizes below our limit, and of damaged tags that we do not use.
warnings.filterwarnings("ignore", module=r"PIL\.")


def read_image(path: Path) -> Pixels:
    """Grey levels of shape [height, width], upright, with dark ink on light paper."""
    return np.array(open_image(path))


def open_image(path: Path, upright: bool = True) -> Image.Image:
    """The same as a Pillow image, which spares a page a copy."""
    with opened(path) as image:
        return decoded(image, path, upright=upright)


@contextmanager
def opened(path: Path, place: str = "") -> Iterator[Image.Image]:
    """The image, not yet decoded. What goes wrong with it in the block becomes an error about `place`."""
    place = place or str(path)
    try:
        with open(path, "rb") as file:  # noqa: PTH123, since it may be a string
            yield _identified(file, place)
    except Image.DecompressionBombError:
        raise too_large(place) from None
    except DAMAGE as error:
        if str(path).endswith("|"):
            cause = "is a command, and satr runs none."
            raise SatrError(path, cause, "Save its output, and name that file.") from None
        if isinstance(error, OSError) and error.strerror:
            raise SatrError(place, f"cannot be read: {error.strerror}.") from error
        cause = f"is cut short or damaged ({str(error).strip()})."
        raise SatrError(place, cause, "Copy or scan it again.") from error


def decoded(image: Image.Image, place: str | Path, upright: bool = True, colour: bool = False) -> Image.Image:
    """Grey, with dark ink on light paper. With `colour` it is as a viewer shows it, in mode 1, L or RGB."""
    if image.width * image.height > MAX_PIXELS:
        raise too_large(place)
    image.load()
    turn = _TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1)) if upright else None
    if not colour or image.has_transparency_data or image.mode.startswith(("I", "F", "LAB")):
        image = _to_grey(image)
    elif image.mode not in ("1", "L", "RGB"):
        image = image.convert("RGB")
    image = image if turn is None else image.transpose(turn)
    return image if colour else _dark_on_light(image)


def too_large(place: str | Path) -> SatrError:
    return SatrError(place, f"has more than {MAX_PIXELS:,} pixels.", "Scale it down.")


def container(head: bytes) -> str:
    """By the first 1,024 bytes of a file: "TIFF", "HEIC" or "PDF", which may hold several pages, or ""."""
    if head[:4] in (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"):
        return "TIFF"
    if head[4:8] == b"ftyp" and head[8:12] in _HEIC_BRANDS:
        return "HEIC"
    return "PDF" if b"%PDF-" in head and not head.startswith((b"\xff\xd8", b"\x89PNG")) else ""


def _identified(file: io.BufferedReader, place: str) -> Image.Image:
    kind = container(file.peek(1024)[:1024])
    if kind == "HEIC":
        from pi_heif import HeifImageFile

        image: Image.Image = HeifImageFile(file)
        return image
    try:
        return Image.open(file, formats=_FORMATS)
    except UnidentifiedImageError:
        if kind == "PDF":
            way_out = "satr segment saves its pages as images, and satr recognize reads it as it is."
            raise SatrError(place, "is a PDF, and an image is needed here.", way_out) from None
        cause = "is empty, damaged, or not an image."
        raise SatrError(place, cause, "Save it as PNG, JPEG, TIFF, BMP or WebP.") from None


def as_grey(image: Image.Image | NDArray[np.generic], place: str) -> Image.Image:
    """As `open_image`, for an image in memory. The result shares no pixels with it."""
    try:
        if not isinstance(image, Image.Image):
            image = _from_array(np.asarray(image))
        if not 0 < image.width * image.height <= MAX_PIXELS:
            raise SatrError(place, f"has no pixels, or more than {MAX_PIXELS:,}.")
        grey, turn = _to_grey(image), _TURNS.get(image.getexif().get(ExifTags.Base.Orientation, 1))
        return _dark_on_light(grey.copy() if turn is None else grey.transpose(turn))
    except (OSError, ValueError, TypeError, SyntaxError, EOFError, struct.error) as error:
        way_out = "Give a path, a Pillow image, or an array of [height, width] or [height, width, channels]."
        raise SatrError(place, f"is no image that can be read ({error}).", way_out) from error


def _from_array(array: NDArray[np.generic]) -> Image.Image:
    if array.ndim == 3 and array.shape[2] == 1:
        array = array[:, :, 0]
    if array.dtype.kind not in "biuf" or array.ndim < 2 or array.shape[2:] not in ((), (2,), (3,), (4,)):
        raise ValueError(f"it has the shape {array.shape} and the type {array.dtype}")
    return Image.fromarray(array) if array.dtype == np.uint8 else _to_eight_bits(array)


def _dark_on_light(grey: Image.Image) -> Image.Image:
    return ImageOps.invert(grey) if _is_light_on_dark(grey) else grey


def _to_grey(image: Image.Image) -> Image.Image:
    if image.mode.startswith(("I", "F")):
        return _to_eight_bits(np.asarray(image))
    if image.mode == "LAB":
        return image.getchannel("L")
    if not image.has_transparency_data:
        return image if image.mode == "L" else image.convert("L")
    grey, alpha = image.convert("RGBA").convert("LA").split()
    if len(alpha.getcolors() or ()) == 1:
        return grey
    visible = np.asarray(grey)[np.asarray(alpha) > 0]
    if np.ptp(visible) < 32:
        # One colour, so the writing is in the alpha channel.
        return ImageOps.invert(alpha)
    return Image.composite(grey, Image.new("L", grey.size, 255), alpha)


def _to_eight_bits(deep: NDArray[np.generic]) -> Image.Image:
    levels = np.nan_to_num(deep.astype(np.float32), copy=False, posinf=0, neginf=0)
    top = float(levels.max())
    # Scanners put 10 or 12 bits in a 16-bit file, so the range comes from the pixels.
    white = 1 if top <= 1 else 2 ** max(8, int(top).bit_length()) - 1
    levels *= 255 / white
    return Image.fromarray(levels.clip(0, 255, out=levels).round(out=levels).astype(np.uint8))


def _is_light_on_dark(grey: Image.Image) -> bool:
    """Strokes are thin, so they skew the differences from the local mean; dark paper or a border does not."""
    sample = grey.resize((min(grey.width, 64), min(grey.height, 32)), Image.Resampling.NEAREST)
    brightness = sum(map(mul, sample.histogram(), range(256))) / (sample.width * sample.height)
    if brightness > 170:
        return False
    small = grey.reduce(max(1, min(grey.size) // 500))
    blurred = small.filter(ImageFilter.BoxBlur(min(16, max(4, min(small.size) // 4))))
    detail = np.asarray(small, np.float32) - np.asarray(blurred)
    skew = float((detail * detail * detail).mean())
    return skew > 0 if abs(skew) > 1 else brightness < 128
