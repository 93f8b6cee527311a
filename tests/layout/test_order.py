"""Each page is listed in the order in which a reader would take it, and is then shuffled and turned."""

import cmath
from random import Random

import pytest

from satr.formats.page import Line
from satr.layout.order import in_reading_order


def column(left, right, top, count):
    return [(complex(left, top + 50 * row), complex(right, top + 50 * row)) for row in range(count)]


PAGES = {
    "columns between a title and a footer": [
        *column(200, 800, 0, 1),
        *column(550, 1000, 60, 4),
        *column(0, 450, 60, 6),
        *column(0, 1000, 400, 2),
    ],
    "paragraphs that end level in both columns": [
        *column(550, 1000, 0, 3),
        *column(550, 1000, 300, 3),
        *column(0, 450, 0, 3),
        *column(0, 450, 300, 3),
    ],
    "three columns": [*column(700, 1000, 0, 3), *column(350, 650, 10, 3), *column(0, 300, 0, 3)],
    "a letter with its date on the left": [
        *column(0, 300, 0, 2),
        *column(700, 1000, 120, 2),
        *column(0, 1000, 220, 3),
        *column(700, 1000, 378, 1),
        *column(0, 300, 370, 1),
    ],
    "a note in the right margin": [*column(0, 800, 0, 8), *column(850, 1000, 100, 3)],
    "a sideways note": [*column(0, 800, 0, 8), (900 + 300j, 900), (950 + 300j, 950)],
    "a short line above one that climbs past it": [
        *column(0, 200, 100, 1),
        (170j, 1000 + 10j),
        (220j, 1000 + 160j),
    ],
}


def line(number, start, end, turn):
    up = (end - start) / abs(end - start) * -40j
    outline, baseline = (start + up, end + up, end, start), (start, end)
    outline, baseline = (tuple(((p * turn).real, (p * turn).imag) for p in ps) for ps in (outline, baseline))
    return Line("", outline=outline, baseline=baseline, place=str(number))


@pytest.mark.parametrize("name", PAGES)
@pytest.mark.parametrize("radians", [0, 0.3, cmath.pi / 2, cmath.pi])
def test_reading_order(name, radians):
    lines = [line(n, *ends, cmath.rect(1, radians)) for n, ends in enumerate(PAGES[name])]
    regions = in_reading_order(Random(1).sample(lines, len(lines)))
    assert [line for region in regions for line in region.lines] == lines


def test_a_column_or_a_wide_space_starts_a_region():
    lines = [line(n, *ends, 1) for n, ends in enumerate(PAGES["paragraphs that end level in both columns"])]
    assert [len(region.lines) for region in in_reading_order(lines)] == [3, 3, 3, 3]


def test_no_lines_and_lines_with_no_baseline():
    assert in_reading_order([]) == []
    lower, upper = (Line("", outline=((0, y), (90, y), (90, y + 20), (0, y + 20))) for y in (30, 0))
    assert in_reading_order([lower, upper])[0].lines == [upper, lower]
