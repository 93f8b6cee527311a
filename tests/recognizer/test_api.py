import doctest
import itertools
import math
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image, ImageDraw, ImageOps

from satr import Recognizer, SatrError
from satr.formats.page import Word
from satr.image.cutting import cut_and_place
from satr.lattice.settings import Weights
from satr.recognizer.boxes import word_boxes
from satr.recognizer.stream import Grey, score_lines
from tests.recognizer.bars import BOXES, TEXT, BarReader, draw

DOCS = Path(__file__).parents[2] / "docs"


def test_the_examples_in_the_docs(model):
    shutil.copytree(model, "exp/lstm")
    Path("lines").mkdir()
    draw().save("lines/a.png")
    Path("lines/b.png").touch()
    text = (DOCS / "python-api.md").read_text().replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "python-api.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(examples)
    assert (failed, attempted) == (0, text.count(">>> "))


def test_importing_needs_no_torch():
    program = "import sys, satr; assert 'numpy' not in sys.modules\n"
    program += "satr.Recognizer; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.mark.parametrize("graph", [False, True])
def test_every_kind_of_image_reads_alike(model, graph):
    grey = np.asarray(draw())
    colour = np.dstack([grey] * 3)
    turned = draw().transpose(Image.Transpose.ROTATE_90)
    turned.getexif()[0x0112] = 6
    images = ["line.png", Path("line.png"), draw().convert("RGBA"), ImageOps.invert(draw()), turned]
    images += [
        grey,
        grey[:, :, None],
        colour,
        colour / 255,
        grey > 0,
        grey.astype(int),
        grey * np.uint16(257),
    ]
    for reading in Recognizer(model, model / "graph" if graph else None).recognize_all(images):
        assert reading.text == TEXT
        assert [(word.text, word.box) for word in reading.words] == list(
            zip(TEXT.split(), BOXES, strict=True)
        )
        assert all(0 < word.confidence < 1 for word in reading.words)


@pytest.mark.parametrize(
    "image",
    ["missing.png", "a\0b", np.zeros(5), np.zeros((3, 40, 200)), np.zeros((0, 9), np.uint8), None, b"x"],
)
def test_what_is_no_image_is_an_error(model, image):
    recognizer = Recognizer(model)
    with pytest.raises(SatrError):
        recognizer.recognize(image)
    error, reading = recognizer.recognize_all([image, "line.png"])
    assert isinstance(error, SatrError)
    assert reading.text == TEXT


def test_the_caller_may_reuse_its_array(model):
    def images():
        buffer = np.array(draw())
        for text in TEXT, "دو رر ود":
            buffer[:] = draw(text)
            yield buffer

    assert [reading.text for reading in Recognizer(model).recognize_all(images())] == [TEXT, "دو رر ود"]


def test_an_endless_stream_is_read_only_a_little_ahead(model):
    drawn = itertools.count()
    path, text = next(Recognizer(model).read("line.png" for _ in drawn))
    assert (path, text) == ("line.png", TEXT)
    assert next(drawn) < 1000


def test_the_n_best_differ_and_their_costs_rise(model):
    reading = Recognizer(model, model / "graph").recognize("line.png", nbest=3)
    texts, costs = zip(*reading.nbest, strict=True)
    assert (texts[0], len(set(texts)), list(costs)) == (TEXT, 3, sorted(costs))
    frames = len(next(BarReader().log_posteriors([BarReader.preparation.read(Path("line.png"))])))
    assert Recognizer(model).recognize("line.png", nbest=3).nbest == (
        (TEXT, pytest.approx(-frames * math.log(0.9))),
    )


def test_rescoring_takes_the_weights_that_were_tuned_for_it(model):
    def cost(**options):
        return Recognizer("m", "m/graph", **options).recognize("line.png", nbest=1).nbest[0][1]

    shutil.copytree(model, "m")
    before = cost(), cost(lm="m/lm.arpa")
    Weights(penalty=1).write(Path("m/decode_rescored_dev/weights.json"))
    Weights(penalty=-0.1).write(Path("own.json"))
    assert (cost(), cost(lm="m/lm.arpa")) == pytest.approx((before[0], before[1] + 3))
    assert cost(lm="m/lm.arpa", weights="own.json") == pytest.approx(before[1] - 0.3)


@given(st.lists(st.tuples(st.floats(0, 0.99), st.floats(0.001, 0.01)), min_size=1, max_size=6))
def test_any_word_has_a_box_within_the_image(spans):
    ((line, _),) = score_lines(BarReader(), [image := draw()])
    boxes = word_boxes([Word("x", start=start, duration=duration) for start, duration in spans], line)
    assert len(boxes) == len(spans)
    assert all(0 <= a < c <= image.width and 0 <= b < d <= image.height for a, b, c, d in boxes)


@pytest.mark.parametrize(("scale", "slope", "on_page"), [(1, 0.05, False), (5, -0.04, False), (1, 0.2, True)])
def test_boxes_come_back_through_cutting_reduction_and_levelling(scale, slope, on_page):
    image = Image.new("L", (900 * scale, 400 * scale), 255)
    blots = [
        [round(scale * v) for v in (x, 150 + slope * x, x + 40, 170 + slope * x)] for x in range(780, 0, -100)
    ]
    for left, top, right, bottom in blots:
        ImageDraw.Draw(image).rectangle((left, top, right - 1, bottom - 1), 0)
    band = [(50, 130), (850, 290), (850, 360), (50, 200)]
    grey = Grey("line", *(cut_and_place(image, band) if on_page else (image, np.eye(3))))
    model = BarReader()
    model.preparation = type(model.preparation)(48, stroke_pitch=26)
    model.log_posteriors = lambda images: images
    ((line, _),) = score_lines(model, [grey])
    spikes = [Word("x", start=0.04 + 0.131 * n, duration=0.001) for n in range(len(blots))]
    np.testing.assert_allclose(word_boxes(spikes, line), blots, atol=3 * scale)
