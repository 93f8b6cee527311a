import numpy as np
import pytest

from satr.adaptation.lines import PreparedLine
from satr.adaptation.selection import least_confidence, sure_part
from satr.formats.page import Line, Word

# Three words, whose ink is 1, 2 and 3. The gaps are the columns 20 to 28 and 60 to 70.
PIXELS = np.tile(np.repeat(np.uint8([1, 0, 2, 0, 3]), [20, 9, 31, 11, 29]), (4, 1))
LINE = PreparedLine("line", PIXELS)


def reading(texts, confidences, starts=(0.02, 0.35, 0.75)):
    """Each word's labels cover less than its ink, as CTC's do."""
    return Line(" ".join(texts), tuple(map(Word, texts, confidences, [None] * 3, starts, [0.12] * 3)))


@pytest.mark.parametrize(
    ("confidences", "text", "columns"),
    [
        ((0.9, 0.9, 0.9), "من هو ذا", [*range(100)]),
        ((0.9, 0.1, 0.9), "من ذا", [*range(24), *range(65, 100)]),
        ((0.1, 0.5, 0.1), "هو", [*range(24, 65)]),
    ],
)
def test_a_doubtful_word_leaves_the_image_and_the_text(confidences, text, columns):
    part = sure_part(LINE, reading(["من", "هو", "ذا"], confidences), 0.5)
    assert part.text == text and np.array_equal(part.pixels, PIXELS[:, columns])


def test_a_line_with_no_sure_word_is_left_out():
    assert sure_part(LINE, reading(["من", "هو", "ذا"], [0.1] * 3), 0.5) is None
    assert sure_part(LINE, Line(""), 0.5) is None


def test_latin_words_keep_their_places():
    # Typed as "ab cd من", they are met as cd, ab, من.
    part = sure_part(LINE, reading(["ab", "cd", "من"], (0.9, 0.1, 0.9), (0.35, 0.02, 0.75)), 0.5)
    assert part.text == "ab من" and np.array_equal(part.pixels, PIXELS[:, 24:])
    assert sure_part(LINE, reading(["ab", "من", "cd"], (0.9, 0.1, 0.9)), 0.5) is None


@pytest.mark.parametrize(
    ("confidences", "progress", "least"),
    [((0.1, 0.9, 0.9), 0, 0.55), ((0.1, 0.9, 0.9), 1, 0.4), ((0.1, 0.3, 0.9), 0, 0.3), ((0, 0, 0.9), 0, 0.2)],
)
def test_the_threshold_falls_with_time_and_for_a_hard_hand(confidences, progress, least):
    assert least_confidence([reading("abc", confidences)], progress) == pytest.approx(least)
