from pathlib import Path

import numpy as np
from PIL import Image

from satr.formats.page import Line, Page, Region
from satr.formats.picture import draw_lines
from satr.image.geometry import box


def picture(size, *lines):
    return np.asarray(
        draw_lines(Page(Path(), "", Path(), [Region(list(lines))]), Image.new("L", size, 255)), int
    )


def test_a_line_is_tinted_and_numbered_at_its_right_end():
    pixels = picture((800, 400), Line("", outline=tuple(box(100, 100, 600, 150))), Line(""))
    assert pixels.shape == (800, 1600, 3)
    rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 10)
    assert abs(rows.min() - 200) < 4 and abs(rows.max() - 300) < 4 and abs(columns.min() - 200) < 4
    assert 1230 < columns.max() < 1260


def test_a_turned_page_is_drawn_as_the_upright_one():
    upright = Line("", outline=tuple(box(100, 100, 600, 150)), baseline=((100, 130), (600, 130)))
    outline, baseline = (
        tuple((y, 800 - x) for x, y in points) for points in (upright.outline, upright.baseline)
    )
    assert np.array_equal(
        picture((400, 800), Line("", outline=outline, baseline=baseline)), picture((800, 400), upright)
    )


def test_a_blank_page():
    assert picture((1, 3000)).min() == 255
