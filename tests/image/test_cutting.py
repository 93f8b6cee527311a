import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw

from satr.image.cutting import bend_of, cut, cut_line
from satr.image.geometry import as_points, box, convex_hull, rotation
from satr.image.outlines import around_baseline


def test_a_neighbour_outside_the_polygon_becomes_paper():
    page = Image.new("L", (100, 100), 200)
    page.paste(0, (10, 10, 20, 20))
    page.paste(0, (80, 80, 90, 90))
    pixels = np.asarray(cut(page, [(0, 0), (99, 0), (0, 99)]))
    assert (pixels == 0).sum() == 100
    assert set(np.unique(pixels)) == {0, 200}


def test_a_sloping_line_is_levelled():
    page = Image.new("L", (900, 300), 255)
    ImageDraw.Draw(page).line([(60, 60), (840, 216)], fill=0, width=3)
    pixels = np.asarray(cut(page, [(50, 38), (850, 198), (850, 238), (50, 78)]))
    assert pixels.shape[0] < 45
    assert (pixels < 128).any(1).sum() <= 8
    assert (pixels < 128).any(0).sum() > 790


def test_nothing_to_cut():
    page = Image.new("L", (100, 100), 255)
    for outline in [], [(1, 1), (5, 5), (9, 9)], box(200, 0, 300, 50), box(-50, -50, -1, -1):
        assert cut(page, outline) is None


def test_the_band_around_a_baseline_follows_the_line_spacing():
    lines = [[(0, 100), (1000, 100)], [(0, 140), (1000, 140)]]
    assert around_baseline(lines[0], lines) == [(0, 70), (1000, 70), (1000, 116), (0, 116)]


@given(st.lists(st.tuples(st.integers(0, 9), st.integers(0, 9)), max_size=12))
def test_no_point_lies_outside_the_hull(points):
    hull = convex_hull(points)
    assert set(hull) <= set(points)
    assert len(hull) >= 2 or len(set(points)) < 2
    for (ax, ay), (bx, by) in zip(hull, hull[1:] + hull[:1], strict=True):
        assert all((bx - ax) * (y - ay) >= (by - ay) * (x - ax) for x, y in points)


@pytest.mark.parametrize("angle", [0, 30, 90, 180, 250])
@pytest.mark.parametrize("sag", [0, 40])
def test_a_line_comes_out_straight_and_its_pixels_lead_back(angle, sag):
    x = np.linspace(-200, 200, 21)
    curve = np.stack([x, sag * np.cos(x / 100)], 1)

    def placed(points):
        return as_points(points @ rotation(angle).T + 300)

    baseline, outline = placed(curve), placed(np.vstack([curve - (0, 25), curve[::-1] - (0, -15)]))
    ((dot_x, dot_y),) = placed(curve[18:19] - (0, 14))
    page = Image.new("L", (600, 600), 255)
    ImageDraw.Draw(page).line(baseline, fill=150, width=3)
    ImageDraw.Draw(page).ellipse((dot_x - 3, dot_y - 3, dot_x + 3, dot_y + 3), fill=0)
    line, back = cut_line(page, outline, baseline)
    assert line.height < 45
    rows, columns = np.nonzero(np.asarray(line) < 100)
    assert abs(rows.mean() - 11) < 3 and abs(columns.mean() - 360) < 3
    dot, bend = back[:2] @ (columns.mean(), rows.mean(), 1), bend_of(outline, baseline)
    assert np.abs((bend.restored(dot) if sag else dot) - (dot_x, dot_y)).max() < 1.5
