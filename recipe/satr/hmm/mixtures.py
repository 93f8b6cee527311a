"""Mixtures of diagonal Gaussians: their likelihoods, their re-estimation, and their growth by splitting."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.hmm import _native
from satr.hmm.storage import Doubles, Floats, Ints, require

VARIANCE_FLOOR = 0.15  # features have the variance 1, but empty paper has none
_SPLIT = 0.2  # deviations, to either side
_FRAMES_TO_SPLIT = 100
_FRAMES_TO_KEEP = 5


@dataclass(frozen=True)
class Mixtures:
    """Statistics have a row for each density: its frames, their sum, and the sum of their squares."""

    first: Ints  # each mixture's first density, and one past the last
    weights: Floats
    means: Floats
    variances: Floats

    @classmethod
    def flat(cls, count: int, dimensions: int) -> Self:
        """Each has one density, that of all frames."""
        ones = np.ones((count, dimensions), np.float32)
        return cls(np.arange(count + 1, dtype=np.int32), np.ones(count, np.float32), 0 * ones, ones)

    def validate(self, dimensions: int) -> None:
        require(self.first.ndim == 1, self.first[0] == 0, self.sizes > 0)
        require(self.means.shape == self.variances.shape == (*self.weights.shape, dimensions))
        require(self.weights.shape == (self.first[-1],), self.weights > 0, self.weights <= 1.001)
        require(abs(self.means) < 1e6, self.variances > 1e-6, self.variances < 1e12)

    def __len__(self) -> int:
        return len(self.first) - 1

    @property
    def sizes(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def scorer(self) -> _native.Scorer:
        """As rows to multiply with 1, x and x ** 2, which makes likelihoods a matrix product."""
        spread = (np.log(2 * np.pi * self.variances) + self.means**2 / self.variances).sum(1)
        planes = np.c_[np.log(self.weights) - spread / 2, self.means / self.variances, -0.5 / self.variances]
        return _native.Scorer(self.first, planes.astype(np.float32, copy=False))

    def log_likelihoods(self, features: Floats) -> Floats:
        """As [frame, mixture]."""
        scores = np.empty((len(features), len(self)), np.float32)
        self.scorer.score(features, 0, scores)
        return scores

    def no_statistics(self) -> Doubles:
        return np.zeros((len(self.weights), 1 + 2 * self.means.shape[1]))

    def totals(self, values: NDArray[np.floating]) -> Doubles:
        """Over each mixture's densities."""
        return np.add.reduceat(values, self.first[:-1], dtype=float)

    def estimated(self, sums: Doubles, inertia: float) -> "Mixtures":
        """Each density keeps `inertia` frames of itself, so one with hardly any data stays usable.

        As with the floor, the result lies between the old values and the best ones, so no likelihood is lost.
        """
        frames, (linear, square) = sums[:, :1] + inertia, np.hsplit(sums[:, 1:], 2)
        means = (linear + inertia * self.means) / frames
        variances = (square + inertia * (self.variances + self.means**2)) / frames - means**2
        shares = np.maximum(sums[:, 0] + inertia * self.weights, 1e-6)
        return _normalised(self.sizes, shares, means, np.maximum(variances, VARIANCE_FLOOR))

    def split(self, frames: Doubles, most: int) -> "Mixtures":
        """Halve the densities with the most `frames`, up to `most` in a mixture. Drop those with few."""
        owner = np.repeat(np.arange(len(self)), self.sizes)
        rank = np.empty(len(owner), int)
        rank[np.lexsort((-frames, owner))] = np.arange(len(owner)) - self.first[owner]
        kept = (rank == 0) | (frames >= _FRAMES_TO_KEEP)
        halved = (frames >= _FRAMES_TO_SPLIT) & (rank < (most - self.totals(kept))[owner])
        copies = kept.astype(int) + halved
        source = np.repeat(np.arange(len(owner)), copies)
        side = np.where(np.diff(source, prepend=-1), 1, -1) * halved[source]
        # In one direction for all, dimensions that go against each other would not be told apart.
        direction = np.random.default_rng(len(owner)).choice([-1, 1], self.means.shape)[source]
        means = self.means[source] + _SPLIT * side[:, None] * direction * self.variances[source] ** 0.5
        weights = self.weights[source] / copies[source]
        return _normalised(self.totals(copies).astype(np.int32), weights, means, self.variances[source])

    def take(self, mixtures: NDArray[np.integer]) -> "Mixtures":
        """Copies of these, in this order."""
        sizes = self.sizes[mixtures]
        source = np.repeat(self.first[mixtures] - (sizes.cumsum() - sizes), sizes) + np.arange(sizes.sum())
        return _normalised(sizes, self.weights[source], self.means[source], self.variances[source])


def _normalised(sizes: Ints, shares: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Mixtures:
    first = np.r_[0, sizes.cumsum()].astype(np.int32)
    weights = shares / np.repeat(np.add.reduceat(shares, first[:-1]), sizes)
    return Mixtures(first, *(x.astype(np.float32, copy=False) for x in (weights, means, variances)))
