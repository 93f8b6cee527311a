import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageOps

from satr.base.errors import SatrError
from satr.image.preparation import Preparation

both_kinds = pytest.mark.parametrize(
    "preparation", [Preparation(48), Preparation(48, 26)], ids=["raw", "pitch"]
)


def rings(count=12, step=60, scale=1):
    """A line of letters, with a solid one at the right, where reading starts."""
    image = Image.new("L", (count * step * scale, 70 * scale), 255)
    for i in range(count):
        box = [scale * v for v in (i * step + 0.1 * step, 5 + 20 * (i % 2), i * step + 0.8 * step, 64)]
        ImageDraw.Draw(image).ellipse(box, fill=0 if i == count - 1 else None, outline=0, width=4 * scale)
    return image


@pytest.fixture
def read(tmp_path):
    def prepared(preparation, image):
        image.save(tmp_path / "line.png")
        return preparation.read(tmp_path / "line.png")

    return prepared


def likeness(a, b):
    small = [np.asarray(Image.fromarray(x).resize((100, 12), Image.Resampling.BOX)).ravel() for x in (a, b)]
    return np.corrcoef(*small)[0, 1]


@both_kinds
def test_reading_starts_at_the_left_and_ink_is_bright(read, preparation):
    line = read(preparation, rings())
    assert line.shape[0] == 48
    assert not line[:, :8].any()
    assert line[:, 8:40].mean() > 2 * line[:, -40:-8].mean()


@both_kinds
@pytest.mark.parametrize(
    "other",
    [
        rings(scale=8),
        ImageOps.expand(rings(), (300, 40, 9, 5), 255),
        rings().point(lambda level: 130 + level // 4),
        ImageOps.invert(rings()),
    ],
    ids=["resolution", "margins", "faint", "inverted"],
)
def test_how_a_line_was_scanned_does_not_matter(read, preparation, other, caplog):
    clean, changed = read(preparation, rings()), read(preparation, other)
    assert changed.shape[1] == pytest.approx(clean.shape[1], rel=0.04)
    assert changed.mean() == pytest.approx(clean.mean(), rel=0.1)
    assert likeness(clean, changed) > 0.95
    assert not caplog.text


def test_a_stroke_pitch_evens_cramped_and_sloping_hands(read):
    clean = read(Preparation(48, 26), rings())
    for other in rings(step=40), rings().rotate(4, Image.Resampling.BICUBIC, expand=True, fillcolor=255):
        changed = read(Preparation(48, 26), other)
        assert changed.shape[1] == pytest.approx(clean.shape[1], rel=0.1)
        assert likeness(clean, changed) > 0.8


@both_kinds
def test_a_blank_image_has_no_width(read, preparation):
    grain = np.random.default_rng(0).normal(225, 4, (60, 500)).astype(np.uint8)
    for image in Image.new("L", (500, 60), 255), Image.new("L", (1, 1), 0), Image.fromarray(grain):
        assert read(preparation, image).shape == (48, 0)


@both_kinds
def test_any_scrap_of_ink_gives_a_line(read, preparation):
    random = np.random.default_rng(0)
    for _ in range(100):
        size = random.integers(1, 40, 2)
        line = read(preparation, Image.fromarray(random.random(size) > random.random() ** 4))
        assert line.shape[0] == 48


@both_kinds
def test_a_whole_page_gets_a_warning(read, preparation, caplog):
    read(preparation, Image.fromarray(np.tile(rings(), (15, 1))))
    assert "line.png: looks like a whole page" in caplog.text


def test_a_line_past_the_limit_is_refused(read):
    with pytest.raises(SatrError, match="400 times as wide"):
        read(Preparation(48), rings(count=450))
