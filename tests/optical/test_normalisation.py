"""Lines made straight and upright. The expected shapes are drawn directly, and not by resampling."""

import numpy as np
import pytest

from satr.optical import _native
from satr.optical.normalisation import normalised

POSTS = np.arange(30, 600, 24)


def fence(slant=0.0, wave=0.0, rise=0.0):
    """Posts 20 high through a rail, with soft edges. The rail is at y = 24 unless it is moved."""
    y, x = np.mgrid[:48, :624] + 0.5
    below = y - 24 - rise - wave * np.sin(x / 200)
    to_post = abs(x[..., None] - slant * below[..., None] - POSTS).min(2)
    posts = np.clip(2.2 - to_post, 0, 1) * np.clip(10.5 - abs(below), 0, 1)
    rail = np.clip(2 - abs(below), 0, 1) * (abs(x - 306) < 280)
    return (255 * np.maximum(posts, rail)).astype(np.uint8)


def likeness(one, other):
    return np.corrcoef(one.ravel(), other.ravel())[0, 1]


@pytest.mark.parametrize("hand", [{"slant": 0.4}, {"slant": -0.4}, {"wave": 7}, {"rise": -9.5}])
def test_a_slanted_or_wavy_hand_becomes_like_a_plain_one(hand):
    assert likeness(fence(**hand), fence()) < 0.8
    assert likeness(normalised(fence(**hand), 32), normalised(fence(), 32)) > 0.9


def test_letters_keep_their_places_along_the_line():
    ink = normalised(fence(slant=0.4, wave=5), 32).sum(0, float)
    for post in POSTS[1:-1]:
        own = ink[post - 8 : post + 8] - ink[post + 12]
        assert own @ (np.arange(-8, 8) + 0.5) / own.sum() == pytest.approx(0, abs=1)


def test_the_body_gets_more_rows_than_a_tall_stroke_of_the_same_height():
    line = np.zeros((48, 200), np.uint8)
    line[16:32, 10:190] = line[:, 98:102] = 255
    result = normalised(line, 32)
    # By their densities, the body has 16 * 1.02 shares and the stroke 32 * 0.27, which leaves it 21 rows.
    assert (result[:, 50] > 127).sum() == pytest.approx(21, abs=2)
    assert result[:, 99].min() > 200


@pytest.mark.parametrize("shape", [(48, 0), (48, 1), (1, 1), (1, 9), (3, 2), (200, 5)])
@pytest.mark.parametrize("ink", [0, 1, 255])
@pytest.mark.parametrize("height", [1, 32])
def test_any_line_keeps_its_width_and_gains_no_ink(shape, ink, height):
    result = normalised(np.full(shape, ink, np.uint8), height)
    assert result.shape == (height, shape[1]) and result.dtype == np.uint8
    assert result.max(initial=0) <= ink
    assert result.any() or ink < 255 or not shape[1]


def test_straightening_is_bilinear_sampling():
    random = np.random.default_rng(0)
    line, centres = random.integers(256, size=(6, 20), dtype=np.uint8), random.uniform(0, 6, 20)
    _native.straighten(line, centres, 0.7, result := np.empty((12, 20), np.float32))
    for y in range(12):
        level = [np.interp(c + y - 6, range(-1, 7), [0, *line[:, x], 0]) for x, c in enumerate(centres)]
        expected = np.interp(np.arange(20) + 0.7 * (y - 5.5), range(-1, 21), [0, *level, 0])
        np.testing.assert_allclose(result[y], expected, atol=1e-3)


def test_pooled_rows_are_means():
    source, result = np.array([[0], [10], [20], [50]], np.float32), np.empty((3, 1), np.float32)
    _native.pool_rows(source, np.array([0, 2.5, 3, 4]), result)
    assert result.ravel() == pytest.approx([(10 + 20 / 2) / 2.5, 0.75 * 20 + 0.25 * 50, 50])
