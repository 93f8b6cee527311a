"""Window filters and quantiles. Those of scipy and numpy import modules that would slow the first line."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from satr.image import _native
from satr.image.geometry import Box

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
T = TypeVar("T", np.uint8, np.bool_)


def quantile(values: ArrayLike, share: float = 0.5) -> float:
    flat = np.ravel(values)
    rank = int(share * (len(flat) - 1) + 0.5)
    return float(np.partition(flat, rank)[rank])


def median(values: ArrayLike) -> float:
    ordered = np.sort(values, axis=None)
    return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2


def dilated(pixels: NDArray[T], down: int, across: int) -> NDArray[T]:
    """The greatest value within `down` rows and `across` columns."""
    return _native.dilated(pixels.view(np.uint8), down, across).view(pixels.dtype)


def window_sums(mask: Mask, reach: int) -> NDArray[np.int32]:
    """The count within `reach` rows and columns. The image is mirrored at its edges."""
    side = 2 * reach + 1
    mirrored = np.pad(mask, (reach + 1, reach), "symmetric")
    before: NDArray[np.int32] = mirrored.cumsum(0, np.int32).cumsum(1, np.int32)
    return before[side:, side:] - before[:-side, side:] - before[side:, :-side] + before[:-side, :-side]


def running_maximum(values: Floats, reach: int) -> Floats:
    """The greatest within `reach` places."""
    greatest = np.concatenate([np.full(reach, -np.inf), values, np.full(reach, -np.inf)])
    done = 1
    while step := min(done, 2 * reach + 1 - done):
        greatest, done = np.maximum(greatest[:-step], greatest[step:]), done + step
    return greatest


def smoothed(values: Floats, deviation: float, deviations: float, mirrored: bool = False) -> Floats:
    """By a Gaussian that is cut off at so many `deviations`. Zeros lie past the ends, or a mirror image."""
    reach = int(deviations * deviation + 0.5)
    weights = np.exp(-0.5 / deviation**2 * np.arange(-reach, reach + 1) ** 2)
    if mirrored:
        return np.convolve(np.pad(values, reach, "symmetric"), weights / weights.sum(), "valid")
    return np.convolve(values, weights / weights.sum())[reach : reach + len(values)]


def resized(pixels: NDArray[np.uint8], height: int, width: int, box: Box | None = None) -> NDArray[np.uint8]:
    """As Pillow's bicubic filter scales it, but several times as fast."""
    return _native.resized(pixels, box or (0, 0, pixels.shape[1], len(pixels)), height, width)
