import numpy as np
import pytest

from satr.hmm.features import Extractor, Window
from satr.hmm.geometry import corrected_baseline, geometric_features
from satr.hmm.windows import recentred_windows
from satr.image.preparation import Preparation
from tests.hmms import training_lines


def test_a_window_is_moved_onto_its_ink():
    image = np.zeros((7, 12), np.uint8)
    image[0:3, 5] = 255
    windows, centred = recentred_windows(image, 5).reshape(12, 7, 5), np.zeros((7, 5))
    centred[2:5, 2] = 1
    assert [t for t, window in enumerate(windows) if np.array_equal(window, centred)] == [3, 4, 5, 6, 7]
    assert windows.sum() == 5 * 3


def test_pixels_are_reduced_to_their_principal_components():
    random, window = np.random.default_rng(0), Window("pixels", 5, 1)
    images = [(255 * (random.random((8, 200)) < np.linspace(0, 0.6, 200))).astype(np.uint8) for _ in range(5)]
    extractor = Extractor.estimate(Preparation(8), window, images, 6)
    features, raw = np.vstack([extractor(i) for i in images]), np.vstack([window.measure(i) for i in images])
    expected = np.linalg.svd(raw - raw.mean(0), full_matrices=False)[0][:, :6] * len(raw) ** 0.5
    assert abs(features) == pytest.approx(abs(expected), abs=0.02)


def test_the_nine_features_of_a_wedge_worked_on_paper():
    # Two strokes: one on the writing line, which is row 20, and one that rises by a row in each column.
    image = np.zeros((40, 16), np.uint8)
    image[20], image[17 - np.arange(16), np.arange(16)] = 255, 255
    features = geometric_features(image, 3, 1)
    assert features.shape == (16, 18)
    filled = np.mean([2 / 10, 2 / 11, 2 / 12])
    assert features[7, :9] == pytest.approx([2, 2, filled, 10, 0, 5, np.pi / 4, 0, np.arctan(0.5)], abs=2e-3)
    assert features[7, [9, 12, 13, 14]] == pytest.approx([0, 1, 0, 0.5], abs=1e-5)
    assert not geometric_features(0 * image, 4, 2).any()


def test_a_sloping_baseline_is_made_level():
    image, columns = np.zeros((24, 900), np.uint8), np.arange(900)
    for thickness in -1, 0, 1:
        image[8 + columns // 100 + thickness, columns] = 255
    image[2:10, ::30] = 255  # ascenders, which must not lift the line
    corrected = corrected_baseline(image)
    assert corrected.sum() == image.sum()
    assert corrected[24].all() and not corrected[27:].any()


def test_the_texts_of_a_large_corpus_are_stored(tmp_path):
    texts = ["سطر " * 5000] * 3000  # 105 MB, which is more than the file's metadata may hold
    lines = training_lines(tmp_path, None, texts, [np.zeros((1, 3))] * len(texts))
    assert lines.features.texts == texts
