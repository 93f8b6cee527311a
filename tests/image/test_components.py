import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from satr.image import _native
from satr.image.components import Components, labelled, nearest_marks, profiles
from satr.image.filters import dilated, median, resized, running_maximum, smoothed, window_sums


def noise(seed):
    random = np.random.default_rng(seed)
    shape = random.integers(1, 50, 2)
    return (random.integers(256, size=shape) * (random.random(shape) < random.random())).astype(np.uint8)


def test_components_agree_with_scipy():
    for ink in map(noise, range(60)):
        labels, count = ndimage.label(ink > 100, np.ones((3, 3)))
        pieces = Components(ink)
        assert len(pieces) == count
        for i, (rows, columns) in enumerate(ndimage.find_objects(labels)):
            mask = labels == i + 1
            assert np.array_equal(pieces.mask(np.arange(count) == i), mask)
            assert (pieces.top[i], pieces.bottom[i]) == (rows.start, rows.stop)
            assert (pieces.left[i], pieces.right[i]) == (columns.start, columns.stop)
            assert pieces.area[i] == mask.sum()
            assert pieces.perimeter[i] == sum(np.diff(np.pad(mask, 1), axis=axis).sum() for axis in (0, 1))
            np.testing.assert_allclose(np.array(pieces.centres)[::-1, i] - 0.5, ndimage.center_of_mass(mask))


def test_labels_nearest_marks_and_window_sums_agree_with_scipy():
    for seed in range(60):
        mask = (100, 245)[seed % 2] < noise(seed).T
        assert np.array_equal(labelled(mask), ndimage.label(mask)[0])
        assert np.array_equal(labelled(mask, diagonally=True), ndimage.label(mask, np.ones((3, 3)))[0])
        sums = ndimage.uniform_filter(mask * 13.0**2, 13)
        assert np.array_equal(window_sums(mask, 6), sums.round())
        if mask.any():
            nearest = ndimage.distance_transform_edt(~mask, return_distances=False, return_indices=True)
            assert np.array_equal(nearest_marks(mask), nearest)


def test_the_filters_of_a_row_agree_with_numpy_and_scipy():
    for seed in range(30):
        row, reach = noise(seed)[0] - 9.0, seed % 12
        assert median(row) == np.median(row)
        assert np.array_equal(running_maximum(row, reach), ndimage.maximum_filter1d(row, 2 * reach + 1))
        for mirrored, mode in (False, "constant"), (True, "reflect"):
            expected = ndimage.gaussian_filter1d(row, reach / 3 + 0.1, mode=mode, truncate=3)
            np.testing.assert_allclose(smoothed(row, reach / 3 + 0.1, 3, mirrored), expected, atol=1e-9)


def test_profiles_agree_with_sums():
    for ink in map(noise, range(30)):
        marks, (columns, rows, strokes, covariance) = ink > 100, profiles(ink)
        assert np.array_equal(columns, marks.sum(0))
        assert np.array_equal(rows, marks.sum(1))
        assert strokes == (marks[:, 1:] > marks[:, :-1]).sum()
        if marks.any():
            np.testing.assert_allclose(
                covariance, np.cov(np.nonzero(marks.T), ddof=0).flat[[0, 1, 3]], atol=1e-9
            )


def test_distances_between_components_agree_with_brute_force():
    for ink in map(noise, range(30)):
        runs, table = _native.components(ink, 200)
        if (chosen := np.arange(len(table)) % 7 == 3).any():
            ends = np.vstack([runs[:, [0, 1, 3]], runs[:, [0, 2, 3]] - [0, 1, 0]])  # row, column, component
            steps = abs(ends[:, None, :2] - ends[chosen[ends[:, 2]], :2])
            gaps = (steps.max(2) + steps.min(2) / 2).min(1)
            expected = [gaps[ends[:, 2] == n].min() for n in range(len(table))]
            assert np.array_equal(_native.distances(runs, chosen, 1), expected)


def test_the_histogram_and_the_filters_agree_with_numpy_and_scipy():
    for ink in map(noise, range(30)):
        assert np.array_equal(_native.histogram(ink), np.bincount(ink.ravel(), minlength=256))
        for step in 2, 3:
            assert np.array_equal(_native.sampled(ink, step), ink[::step, ::step])
        parts = ((ink[ink <= level], ink[ink > level]) for level in range(ink.min(), ink.max()))
        if within := [dark.var() * dark.size + light.var() * light.size for dark, light in parts]:
            assert within[_native.otsu(_native.histogram(ink)) - int(ink.min())] == pytest.approx(min(within))
        assert np.array_equal(
            _native.mapped(ink, np.arange(256) * 1.5 - 9.2), (ink * 1.5 - 9.2).clip(0, 255).round()
        )
        assert np.array_equal(dilated(ink, 2, 5), ndimage.maximum_filter(ink, (5, 11), mode="constant"))
        assert np.array_equal(dilated(ink.T > 250, 1, 0), ndimage.maximum_filter(ink.T > 250, (3, 1)))
        marks = np.pad(ndimage.maximum_filter(ink, (3, 1)) > 60, ((0, 0), (0, -ink.shape[1] % 8)))
        assert np.array_equal(_native.level_blocks(ink, 60), marks.reshape(len(ink), -1, 8).sum(2) >= 6)
        if min(ink.shape) > 8:
            assert np.array_equal(
                _native.eroded(~ink, 3, 5), ndimage.minimum_filter(~ink, (3, 5))[1:-1, 2:-2]
            )
            inner = np.s_[4:-4, 4:-4]
            assert np.array_equal(_native.closed(ink, 5)[inner], ndimage.grey_closing(ink, 5)[inner])


def test_scaling_agrees_with_pillow():
    """Its versions differ in which axis they take first."""

    def across(image, left, right, width):
        return image.resize((width, image.height), Image.Resampling.BICUBIC, (left, 0, right, image.height))

    def down(image, top, bottom, height):
        return image.resize((image.width, height), Image.Resampling.BICUBIC, (0, top, image.width, bottom))

    for seed in range(100):
        ink, random = noise(seed), np.random.default_rng(seed + 100)
        rows, columns = ([*sorted(random.choice(n + 1, 2, False)), random.integers(1, 70)] for n in ink.shape)
        ours = resized(ink, rows[2], columns[2], (columns[0], rows[0], columns[1], rows[1]))
        image = Image.fromarray(ink)
        theirs = down(across(image, *columns), *rows), across(down(image, *rows), *columns)
        assert any(np.array_equal(ours, one) for one in theirs)


def test_a_straight_course_passes_over_the_writing_and_a_wave_has_none():
    x, depth = np.arange(60.0) * 8, np.where(np.arange(60) % 5, 2, 9)
    rule = 20 + 0.05 * x + 1e-5 * (x - 240) ** 2
    np.testing.assert_allclose(_native.straight_course(x, rule + 7 * (depth > 2), depth), rule)
    assert _native.straight_course(x, rule + 6 * np.sin(x / 15), depth) is None


def test_the_centre_line_follows_the_sloping_line_between_two_others():
    x = np.tile(np.arange(20.0) * 30, 3)
    y = 0.05 * x + np.repeat([20, 80, 140], 20)
    across, down = _native.centre_line(x, y, np.ones(60), 20, 10, 180)
    np.testing.assert_allclose(down, 0.05 * across + 80, atol=1e-3)
    assert _native.weighted_quantile(np.array([3.0, 1, 2]), np.array([5.0, 1, 3]), 0.4) == 2


@pytest.mark.parametrize(("slope", "offset"), [(0.0137, -1), (-0.0731, 0), (0.613, -31), (-1.377, 0)])
def test_the_shear_agrees_with_pillow(slope, offset):
    for ink in map(noise, range(20)):
        sheared = np.zeros((len(ink) + 35, ink.shape[1]), np.uint8)
        _native.shear(ink, slope, offset, sheared)
        matrix = 1, 0, 0, slope, 1, offset
        theirs = Image.fromarray(ink).transform(
            sheared.shape[::-1], Image.Transform.AFFINE, matrix, Image.Resampling.BICUBIC
        )
        assert np.array_equal(sheared, theirs)


def test_a_run_outside_the_image_is_refused():
    for run in (3, 0, 1, 0), (-1, 0, 1, 0), (0, 2, 4, 0), (0, -1, 2, 0):
        with pytest.raises(ValueError, match="outside"):
            _native.paint(np.array([run], np.int32), np.ones(1, bool), np.zeros((3, 3), bool))
