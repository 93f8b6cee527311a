import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from satr.hmm.mixtures import VARIANCE_FLOOR, Mixtures
from tests.hmms import random_mixtures


def test_likelihoods_agree_with_kaldi(tmp_path):
    random = np.random.default_rng(0)
    mixtures = random_mixtures(random, [1, 2, 3, 4, 5, 8, 33] * 3, dimensions=35, spread=1)
    features = random.normal(0, 1.5, (37, 35)).astype("f4")
    np.savez(tmp_path / "in.npz", features=features, **asdict(mixtures))
    script = Path(__file__).parents[1] / "kaldi_gmm.py"
    subprocess.run([sys.executable, script, "in.npz", "out.npy"], cwd=tmp_path, check=True, timeout=60)
    assert mixtures.log_likelihoods(features) == pytest.approx(np.load(tmp_path / "out.npy"), abs=2e-4)


def test_statistics_are_shared_by_the_densities_posteriors():
    random = np.random.default_rng(1)
    mixtures, features = random_mixtures(random, [3, 6]), random.normal(0, 2, (40, 3)).astype("f4")
    frames, owners = random.integers(40, size=90).astype("i4"), random.integers(2, size=90).astype("i4")
    weights, sums, expected = (
        random.random(90).astype("f4"),
        mixtures.no_statistics(),
        mixtures.no_statistics(),
    )
    mixtures.scorer.accumulate(features, frames, owners, weights, sums)
    for x, k, weight in zip(features[frames], owners, weights, strict=True):
        own = slice(mixtures.first[k], mixtures.first[k + 1])
        joint = mixtures.weights[own] * norm.pdf(x, mixtures.means[own], mixtures.variances[own] ** 0.5).prod(
            1
        )
        expected[own] += weight * np.outer(joint / joint.sum(), np.r_[1, x, x**2])
    assert sums == pytest.approx(expected, abs=1e-3)


def test_estimates_worked_on_paper():
    # Frames 1, 1, 3, 3; a thousand equal frames; and none.
    sums = np.array([[4, 8, 20], [1000, 2000, 4000], [0, 0, 0.0]])
    found = Mixtures.flat(3, 1).estimated(sums, inertia=4)
    assert found.means[:, 0] == pytest.approx([1, 2000 / 1004, 0])
    assert found.variances[:, 0] == pytest.approx([2, VARIANCE_FLOOR, 1])
    assert found.weights.tolist() == [1, 1, 1]


def test_the_heaviest_densities_are_split_and_starved_ones_dropped():
    mixtures = random_mixtures(np.random.default_rng(2), [3, 2, 1])
    found = mixtures.split(np.array([200, 900, 300, 500, 1, 0.0]), most=4)
    assert found.sizes.tolist() == [4, 2, 1]
    assert found.means[1:3].mean(0) == pytest.approx(mixtures.means[1], abs=1e-5)
    assert abs(found.means[1] - found.means[2]) == pytest.approx(0.4 * mixtures.variances[1] ** 0.5, abs=1e-5)
    assert found.totals(found.weights) == pytest.approx([1, 1, 1])
