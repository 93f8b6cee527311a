import struct
import zlib

import numpy as np
import pytest
from PIL import Image, ImageOps

from satr.base.errors import SatrError
from satr.image.opening import MAX_PIXELS, read_image
from tests.data.samples import alike, strokes, write


def deep(top, dtype):
    return Image.fromarray((np.asarray(strokes()) / 255 * top).astype(dtype))


def ink_in_alpha(colour):
    image = Image.new("RGBA", strokes().size, colour)
    image.putalpha(ImageOps.invert(strokes()))
    return image


SAVED = {
    "1-bit.png": (strokes().convert("1"), {}),
    "group4.tif": (strokes().convert("1"), {"compression": "group4"}),
    "lzw.TIF": (strokes(), {"compression": "tiff_lzw"}),
    "16-bit.png": (deep(65535, np.uint16), {}),
    "12-bit.tif": (deep(4095, np.uint16), {}),
    "big-endian.tif": (deep(65535, ">u2"), {}),
    "float.tif": (deep(1, np.float32), {}),
    "palette.png": (strokes().convert("RGB").quantize(4), {}),
    "clear-paper.gif": (strokes().convert("P"), {"transparency": 255}),
    "rgb.bmp": (strokes().convert("RGB"), {}),
    "opaque.png": (strokes().convert("RGBA"), {}),
    "cmyk.tif": (strokes().convert("CMYK"), {}),
    "cmyk.jpg": (strokes().convert("CMYK"), {"quality": 98}),
    "black-alpha.png": (ink_in_alpha("black"), {}),
    "white-alpha.png": (ink_in_alpha("white"), {}),
    "negative.png": (ImageOps.invert(strokes()), {}),
    "line.webp": (strokes(), {"lossless": True}),
    "png-called.jpg": (strokes(), {"format": "PNG"}),
}


@pytest.mark.parametrize("name", SAVED)
def test_reads_alike_however_saved(tmp_path, name):
    image, options = SAVED[name]
    image.save(tmp_path / name, **options)
    pixels = read_image(tmp_path / name)
    assert pixels.dtype == np.uint8
    assert alike(pixels, strokes(), tolerance=1)


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif", "webp"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_exif_orientation_as_pillow_applies_it(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    strokes().save(path := tmp_path / f"a.{suffix}", exif=exif)
    turned = strokes()
    turned.getexif()[0x0112] = orientation
    assert alike(read_image(path), ImageOps.exif_transpose(turned), tolerance=3)


def test_dark_paper_and_a_black_border_are_not_taken_for_a_negative(tmp_path):
    dim = strokes().point(lambda level: 20 + level // 3)
    for image in dim, ImageOps.expand(strokes(), 10, 0):
        image.save(tmp_path / "a.png")
        assert alike(read_image(tmp_path / "a.png"), image)


@pytest.mark.parametrize(("mode", "colour"), [("L", 255), ("L", 0), ("RGBA", (0, 0, 0, 0)), ("I;16", 0)])
def test_blank_is_white(tmp_path, mode, colour):
    Image.new(mode, (50, 20), colour).save(tmp_path / "a.png")
    assert read_image(tmp_path / "a.png").min() == 255


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp", "webp"])
def test_cut_short(tmp_path, suffix):
    strokes().save(path := tmp_path / f"a.{suffix}")
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(SatrError, match="damaged"):
        read_image(path)


def test_missing_empty_and_a_command(tmp_path):
    with pytest.raises(SatrError, match="No such file"):
        read_image(tmp_path / "a.png")
    with pytest.raises(SatrError, match="is empty"):
        read_image(write(tmp_path / "a.png", b""))
    with pytest.raises(SatrError, match="is a command"):
        read_image(tmp_path / "cat a.png |")


@pytest.mark.filterwarnings("ignore::PIL.Image.DecompressionBombWarning")
@pytest.mark.parametrize("side", [13_100, 60_000])
def test_too_many_pixels_are_refused_from_the_header(tmp_path, side):
    strokes().save(path := tmp_path / "a.png")
    png = path.read_bytes()
    header = b"IHDR" + struct.pack(">II", side, side) + png[24:29]
    path.write_bytes(png[:12] + header + struct.pack(">I", zlib.crc32(header)) + png[33:])
    with pytest.raises(SatrError, match=f"more than {MAX_PIXELS:,} pixels"):
        read_image(path)


def test_an_a3_page_at_600_dpi_passes(tmp_path):
    Image.new("1", (7016, 9921), 1).save(tmp_path / "a.tif", compression="group4")
    assert read_image(tmp_path / "a.tif").shape == (9921, 7016)
