import string
from random import Random

import numpy as np
import pytest
from scipy import ndimage

from satr.script.joining import parse_label
from satr.script.labelset import LabelSet
from satr.synth.pen import PenText, arabic_labels, can_draw, draw_line, in_arabic_letters, paths, skeletons
from satr.synth.pen.hand import Hand
from satr.synth.pen.strokes import can_write, write

LABELS = arabic_labels()
LETTERS = [chr(code) for code in [*range(0x621, 0x63B), *range(0x641, 0x64B)]]


def hand_of(seed):
    return Hand.invent(skeletons.ARABIC_FONTS, Random(seed))


def test_the_labels_spell_every_letter_in_every_place():
    for letter in LETTERS:
        assert LABELS.encode(f"{letter} {letter}ب ب{letter}ب ب{letter} ل{letter} بل{letter}")
    assert LABELS.encode(f"{string.ascii_letters} 0123456789 ٠١٢٣٤٥٦٧٨٩ «كَتَبَ»، شيءٌ؟")
    assert not any(LABELS.encode(letter) for letter in "یکہے")


def test_every_label_is_drawn():
    for label in LABELS.labels[2:]:
        characters, joins_before, joins_after = parse_label(label)
        text = "ب" * joins_before + characters + "ب" * joins_after
        text = (
            text
            if can_draw(text) and label not in "\u064b\u064c\u064d\u064e\u064f\u0650\u0651\u0652\u0670"
            else f"ب{text}"
        )
        assert np.asarray(draw_line(text, label)).min() < 220, label


def test_every_arabic_letter_has_paths_of_its_own_and_every_variant_can_be_chosen():
    assert all(can_write(letter) and can_write(f"ب{letter}") for letter in LETTERS[1:])
    for name, variants in paths._table().items():
        for variant in variants:
            assert all(paths.has_path(part) for part in variant.parts if isinstance(part, str)), name
        assert len(paths.choose(name, hand_of(name), Random(0)).strokes[0]) > 1


def test_only_the_seed_decides():
    first, other, again = (draw_line("خط اليد 12", seed) for seed in (1, 2, 1))
    assert first == again != other


def test_the_first_word_is_on_the_right():
    lighter = 0
    for seed in range(10):
        columns = (np.asarray(draw_line("ضطظصضطظص . . . . . . .", seed)) < 220).sum(0)
        lighter += columns[: len(columns) // 2].sum() < columns[len(columns) // 2 :].sum()
    assert lighter == 10


def test_dots_lie_on_the_side_that_tells_the_letter():
    def mean_of(extreme, piece):
        return np.mean([extreme(write(piece, hand_of(seed), Random(seed)).imag) for seed in range(30)])

    assert mean_of(max, "ت") > mean_of(max, "ب") + 1
    assert mean_of(min, "ب") < mean_of(min, "ت") - 1


@pytest.mark.parametrize("font", sorted(set(skeletons.ARABIC_FONTS)))
def test_each_font_gives_a_word_of_about_the_right_size(font):
    points = skeletons.trace(font, "لعبة", hand_of(1), Random(1))
    assert 6 < np.ptp(points.real) < 40 and 5 < np.ptp(points.imag) < 25


def test_thinning_keeps_a_ring_a_ring_one_pixel_wide():
    distance = np.hypot(*np.mgrid[-15:16, -15:16])
    thin = skeletons.thinned((distance > 6) & (distance < 12))
    assert ndimage.label(thin, np.ones((3, 3)))[1] == 1 and ndimage.label(~thin)[1] == 2
    assert abs(distance[thin] - 9).max() < 1.5 and thin.sum() < 2 * np.pi * 9


def test_what_cannot_be_drawn_is_refused():
    assert not can_draw("漢字") and not can_draw(" ")
    with pytest.raises(ValueError, match="漢"):
        draw_line("漢字", 1)


def test_urdu_is_spelt_by_shape():
    assert in_arabic_letters("یہ کتاب میری ہے۔ ۱۲") == "يه كتاب ميرى هى. ١٢"
    assert in_arabic_letters("کےلیے") == "كى ليى"  # the first yeh did not join, so neither may its stand-in


def test_the_text_keeps_to_the_labels():
    labels = LabelSet.from_texts(["كتب في دار"])
    text, random = PenText(["كتب شمس في Latin دار"], labels), Random(0)
    lines = [text.line(30, random) for _ in range(50)]
    assert all(labels.encode(line) and 28 <= len(line) < 36 for line in lines)
    assert text.has_words() and not PenText(["شمس Latin"], labels).has_words()
