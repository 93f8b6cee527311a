import numpy as np
import pytest
from PIL import Image, ImageDraw

from satr.image.cleaning import clean
from satr.image.components import Components
from satr.image.dirt import soil
from satr.image.opening import as_grey
from satr.image.preparation import Preparation
from tests.benchmarks.dirty_lines import KINDS

PREPARATION = Preparation(48, 26)


def writing(seed, scale=2, words=9):
    """Words of teeth, bowls and alefs, with dots above and below, and a full stop. It is 64 × scale high."""
    random = np.random.default_rng(seed)
    image = Image.new("L", (4 * (80 * words + 40), 4 * 64), 255)
    pen = ImageDraw.Draw(image)

    def dot(x, y):
        pen.ellipse((4 * x - 7, 4 * y - 7, 4 * x + 7, 4 * y + 7), 0)

    for start in range(30, 80 * words, 80):
        along, base = np.linspace(0, 1, 60), 38 + random.uniform(-2, 2)
        teeth = base - random.uniform(8, 14) * abs(np.sin(along * random.uniform(6, 12))) ** 3
        bowl = np.linspace(0, np.pi, 20)
        x, y = (
            np.r_[start + 9 - 9 * np.cos(bowl), start + 18 + 36 * along],
            np.r_[base + 15 * np.sin(bowl), teeth],
        )
        pen.line((4 * np.c_[x, y]).ravel().tolist(), 0, 9, "curve")
        pen.line((4 * (start + 62), 4 * base, 4 * (start + 64), 4 * random.uniform(6, 14)), 0, 9)
        dot(start + random.uniform(10, 45), base - 21)
        dot(start + random.uniform(28, 50), base + 10)
    dot(8, 38)
    return np.array(image.resize((image.width * scale // 4, 64 * scale), Image.Resampling.BOX))


def prepare(pixels):
    return PREPARATION.prepare(as_grey(pixels, "line"), "line")


def likeness(a, b):
    small = [np.asarray(Image.fromarray(x).resize((150, 12), Image.Resampling.BOX)).ravel() for x in (a, b)]
    return np.corrcoef(*small)[0, 1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("scale", "strength"), [(1, 0.25), (2, 0.15), (3, 0.5)])
def test_a_soiled_line_is_prepared_as_the_clean_one_is(kind, scale, strength, caplog):
    line, *others = (writing(seed, scale) for seed in range(3))
    soiled = KINDS[kind](line, others, 64 * scale, strength, np.random.default_rng(scale))
    expected, found = prepare(line)[0], prepare(soiled)[0]
    assert found.shape[1] == pytest.approx(expected.shape[1], rel=0.08)
    # A speck on the line passes for a full stop, and a neighbour's dot may pass for one of the line's own.
    ours, theirs = Components(found), Components(expected)
    assert (ours.area > 20).sum() - (theirs.area > 20).sum() in (0, 1, 2)
    assert ours.letter_height == pytest.approx(theirs.letter_height, rel=0.2)
    assert not caplog.text


@pytest.mark.parametrize("scale", [1, 2, 4])
@pytest.mark.parametrize("words", [1, 2, 9])
@pytest.mark.parametrize("margin", [0, 90])
def test_a_clean_line_keeps_every_pixel(scale, words, margin):
    line = writing(words, scale, words)
    tight = line[np.ix_(*(range(*np.flatnonzero(line.min(axis) < 255)[[0, -1]] + [0, 1]) for axis in (1, 0)))]
    padded = np.pad(tight, margin, constant_values=255)
    assert np.array_equal(clean(padded).ink, 255 - padded)


def test_a_far_word_stays_and_a_far_speck_goes():
    gap = np.full((128, 1500), 255, np.uint8)
    line = np.pad(np.hstack([writing(1, words=1), gap, writing(0)]), 150, constant_values=255)
    speckled = line.copy()
    speckled[20:26, 900:906] = speckled[222:228, 1100:1106] = 0
    assert np.array_equal(clean(speckled).ink, 255 - line)


def test_a_kashida_is_no_rule():
    line = writing(0, words=6)
    line[:, 300:800] = 255
    line[74:78, 280:820] = line[50:78, 280:284] = line[50:78, 816:820] = 0
    assert np.array_equal(clean(line).ink, 255 - line)


def test_pale_writing_is_found_inside_a_black_box_and_an_empty_box_is_blank():
    line = np.pad(writing(0), 30, constant_values=255)
    box = np.pad(np.pad(np.full_like(line, 255), 5), 20, constant_values=255)
    assert clean(box) is None
    box[25:-25, 25:-25] = 190 + line.astype(int) * 65 // 255
    assert likeness(prepare(line)[0], prepare(box)[0]) > 0.97


@pytest.mark.parametrize("words", [2, 9])
@pytest.mark.parametrize("gap", [0, 200])
def test_a_second_line_is_not_dropped_in_silence(words, gap, caplog):
    first, second = writing(0), writing(1, words=words)
    second = np.pad(second, ((gap, 0), (first.shape[1] - second.shape[1], 0)), constant_values=255)
    prepare(np.vstack([first, second]))
    assert "line: holds more than one line" in caplog.text


@pytest.mark.parametrize("margin", [200, 1400])
def test_the_way_back_leads_to_the_line(margin):
    line = writing(0)
    sheet = np.pad(line, ((margin, margin // 2), (margin // 2, margin)), constant_values=255)
    sheet[30:38, 50:58] = 0
    pixels, back = prepare(sheet)
    assert likeness(pixels, prepare(line)[0]) > 0.99
    rows, columns = np.nonzero(pixels > 230)
    x, y, _ = (back @ [columns + 0.5, rows + 0.5, np.ones(len(rows))]).astype(int)
    assert (sheet[y, x] < 128).mean() > 0.98


@pytest.mark.filterwarnings("error")
def test_any_jumble_of_bars_and_blots_is_prepared():
    random = np.random.default_rng(0)
    for _ in range(150):
        height, width = random.integers(1, [200, 600])
        image = np.full((height, width), random.integers(150, 256), np.uint8)
        for _ in range(int(60 ** random.random())):
            y, x = random.integers([height, width])
            image[y : y + int(height ** random.random()), x : x + int(width ** random.random())] = (
                random.integers(200)
            )
        assert len(prepare(image)[0]) == 48


def test_dirt_for_training_is_seeded_and_only_adds_ink():
    line = prepare(writing(0))[0]
    before = line.copy()
    soiled = [
        soil(line, np.random.default_rng(seed), line[:, :99] if seed % 2 else None) for seed in range(40)
    ]
    assert np.array_equal(line, before)
    assert np.array_equal(soiled[0], soil(line, np.random.default_rng(0)))
    assert len({image.tobytes() for image in soiled}) == 40
    assert all((image >= line).all() and likeness(image, line) > 0.6 for image in soiled)
    assert soil(line[:, :0], np.random.default_rng(0)).shape == (48, 0)
