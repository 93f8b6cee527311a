import random
import unicodedata

import fontpkg
import pytest
import uharfbuzz
from hypothesis import given
from hypothesis import strategies as st

from satr.script.joining import SPACE, parse_label, to_labels, to_text
from satr.script.normalise import normalise

ARABIC = "ءآأؤإئابةتثجحخدذرزسشصضطظعغفقكلمنهوىي"
URDU = "ٹپچڈڑژکگںھہۂۃیےۓ"
WORDS = st.text(ARABIC + URDU + "للاا\u0640\u064e\u0651\u200c", min_size=1).map(lambda word: "ب" + word)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("", ""),
        ("كتاب", "ك_B ت_M ا_E ب_A"),
        ("سلام لأن", "س_B لا_E م_A <space> لأ_A ن_A"),
        ("شيء", "ش_B ي_E ء"),
        ("الله", "ا_A ل_B ل_M ه_E"),
        ("بَت", "ب_B \u064e ت_E"),
        ("بـت", "ب_B ـ_M ت_E"),
        ("می\u200cرو", "م_B ی_E \u200c ر_A و_A"),
        ("پڑھے", "پ_B ڑ_E ھ_B ے_E"),
        ("ب12ب", "ب_A 2 1 ب_A"),
        ("و a_B،", "و_A <space> B _ a ،"),
    ],
)
def test_both_ways(text, labels):
    assert to_labels(text) == labels.split()
    assert to_text(labels.split()) == text


def test_arabic_forms_are_fribidis(fribidi_labels):
    generator = random.Random(0)
    lines = [normalise("".join(generator.choices(ARABIC + "لللاا   ", k=30))) for _ in range(500)]
    assert [to_labels(line) for line in lines] == fribidi_labels(lines)


def test_urdu_forms_are_harfbuzzs():
    """HarfBuzz applies a font's features init, medi and fina only to letters in those forms."""
    font = uharfbuzz.Font(uharfbuzz.Face(fontpkg.path("Noto Sans Arabic").read_bytes()))

    def glyphs(word, features):
        buffer = uharfbuzz.Buffer()
        buffer.add_str(word)
        buffer.guess_segment_properties()
        uharfbuzz.shape(
            font, buffer, {"rlig": False, "liga": False, "calt": False, "rclt": False, **features}
        )
        return [[g.codepoint for g in buffer.glyph_infos if g.cluster == i] for i in range(len(word))]

    generator = random.Random(0)
    for _ in range(300):
        word = "".join(generator.choices(URDU + "ابدسمو", k=5))
        usual, forms = glyphs(word, {}), ["A"] * len(word)
        for feature, form in ("init", "B"), ("medi", "M"), ("fina", "E"):
            for i, without in enumerate(glyphs(word, {feature: False})):
                if without != usual[i]:
                    forms[i] = form
        assert [label[-1] for label in to_labels(word)] == forms, [unicodedata.name(c) for c in word]


@given(st.lists(WORDS | st.sampled_from(["و 2013", "في BBC", "،", "۔"])))
def test_text_comes_back(words):
    text = normalise(" ".join(words))
    assert to_text(to_labels(text)) == text


@given(st.lists(WORDS))
def test_neighbours_agree_on_their_join(words):
    labels = [label for label in to_labels(normalise(" ".join(words))) if not unicodedata.combining(label[0])]
    joins = [parse_label(label)[1:] for label in [SPACE, *labels, SPACE]]
    assert [after for _, after in joins[:-1]] == [before for before, _ in joins[1:]]


@pytest.mark.parametrize(
    ("labels", "text"),
    [
        ("م_B ن_E ب_B ي_M ت_E", "من بيت"),  # with no space label, the forms show the break
        ("م_B ن_E \u0652 ب_A", "منْ ب"),
        ("و_A ب_A", "وب"),  # but not after a letter that never joins the next
        ("ب_B <space> <space> ت_M <space>", "ب ت"),
        ("ب_A ت_E", "بت"),
    ],
)
def test_labels_that_no_text_has_are_still_read(labels, text):
    assert to_text(labels.split()) == text
