import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from satr.image import _native
from satr.image.components import Components, profiles
from satr.image.filters import dilated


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


def test_profiles_agree_with_sums():
    for ink in map(noise, range(30)):
        marks, (columns, rows, strokes) = ink > 100, profiles(ink)
        assert np.array_equal(columns, marks.sum(0))
        assert np.array_equal(rows, marks.sum(1))
        assert strokes == (marks[:, 1:] > marks[:, :-1]).sum()


def test_chamfer_distances_agree_with_brute_force():
    for ink in map(noise, range(30)):
        sources = np.argwhere(ink > 245)
        if len(sources):
            distances = np.where(ink > 245, 0, 9999).astype(np.int32)
            _native.chamfer(distances)
            steps = abs(np.argwhere(distances >= 0)[:, None] - sources)
            assert np.array_equal(distances.ravel(), (2 * steps.max(2) + steps.min(2)).min(1))


def test_the_histogram_and_the_dilation_agree_with_numpy_and_scipy():
    for ink in map(noise, range(30)):
        assert np.array_equal(_native.histogram(ink), np.bincount(ink.ravel(), minlength=256))
        assert np.array_equal(dilated(ink, 2, 5), ndimage.maximum_filter(ink, (5, 11), mode="constant"))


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
            _native.paint(np.array([run], np.int32), np.zeros((3, 3), bool))
