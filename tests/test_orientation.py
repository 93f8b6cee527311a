"""The shipped network and line finder, on synthetic writing that is turned or cropped in each way."""

from random import Random

import numpy as np
import pytest
from PIL import Image, ImageOps

from satr import Recognizer
from satr.adaptation.inputs import find_documents
from satr.adaptation.lines import prepare_lines
from satr.bundle.shipped import shipped_path
from satr.recognizer.models import load_model
from satr.scoring.counts import character_errors
from satr.synth.demo.drawing import Writer, draw_page

TEXTS = [
    "ذهب الطالب إلى المكتبة في الصباح الباكر",
    "وقرأ كتابا عن تاريخ المدينة القديمة وأهلها",
    "ثم عاد إلى بيته قبل غروب الشمس بقليل",
    "وكتب رسالة طويلة إلى صديقه في الجامعة",
]


def drawn(*texts):
    writer = Writer.invent("one", "Amiri", Random(0))
    return draw_page([text.split() for text in texts], writer, "IUC", Random(0))[0]


def padded(image, *border):
    return ImageOps.expand(image, border, image.getpixel((0, 0)))


def turned_back(points, degrees, size):
    """From an image that was turned anticlockwise to the upright one, which has that size."""
    (x, y), (width, height) = np.reshape(points, (-1, 2)).T, size
    back = {0: (x, y), 90: (width - y, x), 180: (width - x, height - y), 270: (y, height - x)}
    return np.transpose(back[degrees])


def reads(page, texts):
    return len(page.lines) == len(texts) and character_errors("\n".join(texts), page.text).rate < 10


@pytest.fixture(scope="module")
def recognizer():
    return Recognizer("arabic", greedy=True)


@pytest.mark.parametrize("text", [TEXTS[0], "المكتبة"], ids=["line", "word"])
@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_turned_line_has_the_same_words_in_the_same_places(recognizer, text, degrees):
    image = drawn(text)
    upright, turned = recognizer.recognize_all([image, image.rotate(degrees, expand=True)])
    assert character_errors(text, turned.text).rate < 15
    for word, expected in zip(turned.words, upright.words, strict=True):
        corners = np.sort(turned_back(word.box, degrees, image.size), axis=0)
        np.testing.assert_allclose(corners.ravel(), expected.box, atol=4)


@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_a_turned_page_is_read_in_order_with_baselines_that_say_which_way_is_up(recognizer, degrees):
    image = padded(drawn(*TEXTS), 60, 100, 60, 400)
    (page,) = recognizer.recognize_pages(image.rotate(degrees, expand=True))
    assert reads(page, TEXTS)
    for number, line in enumerate(page.lines):
        start, *_, end = turned_back(line.baseline, degrees, image.size)
        assert end[0] - start[0] > 300 and abs(start[1] - (175 + 84 * number)) < 30


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_note_is_turned_on_its_own(recognizer, degrees):
    image, note = padded(drawn(*TEXTS), 200, 50, 50, 400), "انظر الصفحة الثانية من الكتاب"
    image.paste(drawn(note).rotate(degrees, expand=True), (20, 600 if degrees == 180 else 60))
    (page,) = recognizer.recognize_pages(image)
    for text in *TEXTS, note:
        assert min(character_errors(text, line.text).rate for line in page.lines) < 15


CROPS = {
    "generous": (lambda: padded(drawn(TEXTS[0]), 200, 400), TEXTS[:1]),
    "page of one line": (lambda: padded(drawn(TEXTS[0]), 300, 100, 100, 1400), TEXTS[:1]),
    "neighbours": (lambda: (page := drawn(*TEXTS[:3])).crop((0, 76, page.width, 226)), TEXTS[1:2]),
    "word": (lambda: drawn("المكتبة"), ["المكتبة"]),
    "word on a page": (lambda: padded(drawn("المكتبة"), 400, 400), ["المكتبة"]),
    "sideways": (lambda: drawn(TEXTS[0]).rotate(90, expand=True), TEXTS[:1]),
    "sloping": (
        lambda: (line := drawn(TEXTS[0])).rotate(
            35, Image.Resampling.BICUBIC, True, fillcolor=line.getpixel((0, 0))
        ),
        TEXTS[:1],
    ),
    "two lines": (lambda: drawn(*TEXTS[:2]), TEXTS[:2]),
    "three lines": (lambda: drawn(*TEXTS[:3]), TEXTS[:3]),
    "a line and a bit": (lambda: drawn(TEXTS[0], "ثم عاد"), [TEXTS[0], "ثم عاد"]),
}


@pytest.mark.parametrize("kind", CROPS)
def test_a_line_is_told_from_a_page(recognizer, kind):
    draw, texts = CROPS[kind]
    (page,) = recognizer.recognize_pages(draw())
    assert reads(page, texts), page.text


def test_a_blank_scan_has_no_lines(recognizer):
    random = np.random.default_rng(0)
    paper = random.normal(225, 5, (1100, 800)).clip(0, 255)
    for y, x in random.integers(0, 790, (12, 2)):
        paper[y : y + 3, x : x + 4] = 60
    paper[:, :15] = 20  # the scanner's edge
    (page,) = recognizer.recognize_pages(paper.astype(np.uint8))
    assert page.lines == []


def test_adaptation_learns_from_upright_lines_of_a_turned_pdf(recognizer, tmp_path):
    page = padded(drawn(*TEXTS), 60, 100, 60, 400)
    first, *rest = (page.rotate(degrees, expand=True) for degrees in (0, 90, 180))
    first.save(tmp_path / "a.pdf", save_all=True, append_images=rest, resolution=150)
    (tmp_path / "a.txt").write_text(" ".join(TEXTS))
    model = load_model(shipped_path("arabic"))
    documents = find_documents([str(tmp_path)], True, None)
    lines = prepare_lines(documents, model.preparation, True, Random(0), lambda: True, model)
    assert [line.text for line in lines] == [""] * 12
    readings = recognizer.recognize_all((255 - line.pixels[:, ::-1] for line in lines), upright=True)
    assert character_errors(" ".join(TEXTS * 3), " ".join(line.text for line in readings)).rate < 15
