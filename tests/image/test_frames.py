"""Every page of a file comes out once, with the pixels that went in."""

import zlib
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, TiffImagePlugin

from satr import SatrError
from satr.image.frames import list_frames, open_frame
from satr.image.opening import open_image
from tests.image.scans import ENCRYPTED, drawn, jpeg, scanned, write_pdf
from tests.recognizer.bars import draw


def page(seed=0, size=(1203, 307)):
    return Image.fromarray(np.random.default_rng(seed).integers(120, 256, size[::-1], np.uint8))


def outcomes(path):
    """The image of each page, or its error."""
    results = []
    for frame in list_frames(path):
        try:
            results.append(frame.open().image)
        except SatrError as error:
            results.append(str(error))
    return results


def same(images, expected):
    return [(image.size, image.tobytes()) for image in images] == [(e.size, e.tobytes()) for e in expected]


def write_tiff(path, *frames):
    with TiffImagePlugin.AppendingTiffWriter(path, new=True) as file:
        for image, tags in frames:
            image.save(file, "TIFF", tiffinfo=tags)
            file.newFrame()
    return path


def test_a_tiff_gives_its_pages_and_not_their_copies(tmp_path):
    first, second, smaller = page(1), page(2), page(3, (601, 153))
    frames = [
        (first.reduce(8), {254: 1}),
        (first, {}),
        (first.reduce(2), {254: 1}),
        (second.rotate(180), {254: 2, 274: 3}),
        (second.reduce(8), {}),
        (smaller, {}),
    ]
    assert same(outcomes(write_tiff(tmp_path / "a.tif", *frames)), [first, second, smaller])


@pytest.mark.parametrize("kept", [0.5, 0.67, 0.9])
def test_a_tiff_that_is_cut_short_keeps_its_first_pages(tmp_path, kept):
    path = write_tiff(tmp_path / "a.tif", *((page(n), {}) for n in range(3)))
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    good = int(3 * kept)
    results = outcomes(path)
    assert same(results[:good], [page(n) for n in range(good)])
    assert f"a.tif, page {good + 1}: is cut short" in results[good]


def test_a_frame_that_cannot_be_decoded_does_not_hide_the_next(tmp_path):
    path = write_tiff(tmp_path / "a.tif", (page(0), {}), (page(1), {339: 7}), (page(2), {}))
    first, error, third = outcomes(path)
    assert same([first, third], [page(0), page(2)]) and "page 2" in error


def test_a_photograph_with_a_preview_is_one_page(tmp_path):
    page().save(tmp_path / "a.jpg", "MPO", save_all=True, append_images=[page(1)])
    assert len(list_frames(tmp_path / "a.jpg")) == 1


def test_a_heic_photograph_is_turned_once():
    """It was stored on its side, with the turn both in its container and in EXIF, as a phone does."""
    expected = Image.new("L", (256, 128), 255)
    expected.paste(draw(), (0, 40))
    path = Path(__file__).with_name("turned.heic")
    for image in open_image(path), *outcomes(path):
        assert abs(np.asarray(image, int) - expected).mean() < 2


def test_a_scanners_pdf_gives_the_pixels_of_its_scans(tmp_path):
    pages = scanned(page(0), 300), scanned(page(1), 72, rotate=90), scanned(page(2), 600, in_form=True)
    path = write_pdf(tmp_path / "no suffix", *pages)
    assert same(outcomes(path), [page(0), page(1).rotate(-90, expand=True), page(2)])
    assert [open_frame(path, n).dpi for n in (1, 2, 3)] == pytest.approx([300, 72, 600])


def test_a_drawn_page_has_200_dpi_unless_it_is_huge(tmp_path):
    small, huge = outcomes(
        write_pdf(tmp_path / "a.pdf", drawn(72, 144, "0 0 36 36 re f"), drawn(1e5, 1e5, ""))
    )
    assert small.size == (200, 400) and np.count_nonzero(np.asarray(small) < 128) == 100 * 100
    assert 39e6 < huge.width * huge.height < 41e6


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (scanned(page(), data=jpeg(page())[:9000], encoding="DCTDecode"), "cut short"),
        (scanned(page(), data=zlib.compress(page().tobytes())[:9000]), "cut short"),
        (scanned(page(), data=b"nothing", encoding="JPXDecode"), "damaged"),
        (scanned(Image.new("1", (20_000, 9_000)), data=b"x"), "more than 170,000,000 pixels"),
    ],
    ids=["jpeg", "flate", "jpeg2000", "oversized"],
)
def test_a_bad_page_of_a_pdf_is_named_and_the_rest_are_read(tmp_path, bad, cause):
    first, error, third = outcomes(write_pdf(tmp_path / "a.pdf", scanned(page(1)), bad, scanned(page(2))))
    assert same([first, third], [page(1), page(2)])
    assert "a.pdf, page 2: " in error and cause in error


def test_a_pdf_that_cannot_be_opened_says_why(tmp_path):
    with pytest.raises(SatrError, match=r"a\.pdf: is an encrypted PDF"):
        list_frames(path := write_pdf(tmp_path / "a.pdf", scanned(page()), trailer=ENCRYPTED))
    with pytest.raises(SatrError, match="is a PDF, and an image is needed"):
        open_image(path)
    with pytest.raises(SatrError, match="no pages"):
        list_frames(write_pdf(tmp_path / "b.pdf"))
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(SatrError, match="cut short"):
        list_frames(path)


def test_pages_that_a_pdf_only_claims_are_one_error(tmp_path):
    path = write_pdf(tmp_path / "a.pdf", scanned(page(1)), scanned(page(2)))
    whole = path.read_bytes()
    path.write_bytes(whole.replace(b"/Type /Pages /Count 2 /", b"/Type/Pages/Count 9000/"))
    *images, error = outcomes(path)
    assert same(images, [page(1), page(2)]) and "page 3: is missing" in error and "9,000" in error
    path.write_bytes(whole.replace(b"/Count 2", b"/Count 1000000"))
    with pytest.raises(SatrError, match="more than 50,000 pages"):
        list_frames(path)
