"""The shipped finder, on pages whose lines are known."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from PIL import Image, ImageDraw

from satr.base.errors import SatrError
from satr.image.geometry import angle_of
from satr.layout.finder import LineFinder
from satr.layout.network import FILE, SHIPPED
from tests.layout.sheets import Sheet


def lines_of(finder, image):
    return [line for region in finder.find(image) for line in region.lines]


def assert_found_in_order(finder, sheet, image=None, own=0.98, foreign=0.02):
    lines = lines_of(finder, image or sheet.image)
    assert len(lines) == len(sheet.layers)
    shares = sheet.shares(lines)
    assert shares.diagonal().min() > own
    assert (shares - np.diag(shares.diagonal())).max() < foreign
    return lines


def plain():
    return Sheet(640, 460).column(40, 6)


def test_outlines_keep_their_own_ink_and_leave_out_their_neighbours(finder):
    for line in assert_found_in_order(finder, plain(), own=0.99, foreign=0.01):
        assert abs(angle_of(line.baseline)) < 4


def test_lines_that_touch(finder):
    assert_found_in_order(finder, Sheet(640, 340).column(40, 6, pitch=40), own=0.93, foreign=0.07)


def test_the_right_column_is_read_first(finder):
    sheet = Sheet(1260, 460).column(670, 6).column(40, 6)
    assert_found_in_order(finder, sheet)
    assert [len(region.lines) for region in finder.find(sheet.image)] == [6, 6]


def test_a_wide_gap_does_not_break_a_line(finder):
    sheet = Sheet(880, 340).column(40, 2, width=800).write(40, 158, 800, gap=300).write(40, 222, 800)
    assert_found_in_order(finder, sheet)


def test_curved_lines(finder):
    y, x = np.indices((460, 640))
    rows = (y + 22 * np.sin(x / 110)).astype(int).clip(0, 459)
    assert_found_in_order(finder, plain().changed(lambda layer: Image.fromarray(np.asarray(layer)[rows, x])))


@pytest.mark.parametrize("degrees", [8, -35, 90, 180, 270])
def test_a_turned_page(finder, degrees):
    sheet = plain().changed(lambda layer: layer.rotate(degrees, Image.Resampling.BILINEAR, expand=True))
    angles = np.array([angle_of(line.baseline) for line in lines_of(finder, sheet.image)])
    errors = (angles + degrees + 180) % 360 - 180
    if (
        abs(degrees) >= 90 and abs(errors[0]) > 90
    ):  # which way is up is only a hint, but all lines agree on it
        sheet.layers.reverse()
        errors = errors % 360 - 180
    assert np.abs(errors).max() < 5
    assert_found_in_order(finder, sheet)


@pytest.mark.parametrize("zoom", [0.45, 4])
def test_any_resolution(finder, zoom):
    size = int(640 * zoom), int(460 * zoom)
    assert_found_in_order(finder, plain().changed(lambda layer: layer.resize(size)))


def test_small_writing_on_a_large_page(finder):
    assert_found_in_order(finder, Sheet(2600, 3400).column(1500, 2, top=900))


@pytest.mark.parametrize("degrees", [90, -45])
def test_a_note_in_the_margin_comes_after_the_text(finder, degrees):
    assert_found_in_order(finder, Sheet(1080, 520).column(40, 6).write(650, 20, 480, degrees))


def test_ruled_paper_on_a_dark_table_in_uneven_light(finder):
    sheet = Sheet(840, 660).column(140, 6, top=130)
    image = sheet.image
    for y in range(106, 600, 32):
        ImageDraw.Draw(image).line((0, y, 840, y), 150)
    pixels = np.random.default_rng(0).normal(35, 6, (660, 840))
    pixels[80:-80, 90:-90] = np.asarray(image)[80:-80, 90:-90] * np.linspace(0.45, 0.9, 660)
    assert_found_in_order(finder, sheet, Image.fromarray(pixels.astype(np.uint8)))


def test_one_line_with_a_border_and_a_speck(finder):
    sheet = Sheet(700, 150).write(60, 30)
    image = sheet.image
    ImageDraw.Draw(image).rectangle((0, 0, 699, 149), outline=0, width=7)
    ImageDraw.Draw(image).circle((200, 125), 3, 0)
    assert_found_in_order(finder, sheet, image)


@pytest.mark.parametrize("size", [(1, 1), (3, 900), (5000, 2), (600, 800)])
@pytest.mark.parametrize("level", [0, 255])
def test_a_blank_image_has_no_lines(finder, size, level):
    assert finder.find(Image.new("L", size, level)) == []


def test_grain_and_ruling_are_not_lines(finder):
    pixels = np.random.default_rng(0).normal(215, 7, (800, 600))
    pixels[40::36] -= 70
    assert finder.find(Image.fromarray(pixels.clip(0, 255).astype(np.uint8))) == []


def test_noise_is_not_writing(finder):
    assert finder.find(Image.fromarray(np.random.default_rng(0).integers(0, 256, (700, 500), np.uint8))) == []


def test_threads_share_a_finder(finder):
    pages = [plain().image, Sheet(640, 200).column(40, 2).image] * 2
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(finder.find, pages)) == [finder.find(page) for page in pages[:2]] * 2


def test_a_missing_or_damaged_finder_is_named(tmp_path):
    with pytest.raises(SatrError, match=f"has no {FILE}"):
        LineFinder(tmp_path)
    (tmp_path / FILE).write_bytes((SHIPPED / FILE).read_bytes()[:-100])
    with pytest.raises(SatrError, match="damaged"):
        LineFinder(tmp_path)
