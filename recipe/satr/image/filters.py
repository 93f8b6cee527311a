"""Window filters and quantiles. Those of scipy and numpy import modules that would slow the first line."""

from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

Mask = NDArray[np.bool_]
Floats = NDArray[np.float64]
T = TypeVar("T", bound=np.generic)


def quantile(values: ArrayLike, share: float = 0.5) -> float:
    flat = np.ravel(values)
    rank = int(share * (len(flat) - 1) + 0.5)
    return float(np.partition(flat, rank)[rank])


def weighted_quantile(values: Floats, weights: Floats, share: float) -> float:
    order = values.argsort()
    below = weights[order].cumsum()
    return float(values[order[below.searchsorted(share * below[-1])]])


def dilated(pixels: NDArray[T], down: int, across: int) -> NDArray[T]:
    """The greatest value within `down` rows and `across` columns."""
    padded = np.zeros((pixels.shape[0] + 2 * down, pixels.shape[1] + 2 * across), pixels.dtype)
    padded[down : down + pixels.shape[0], across : across + pixels.shape[1]] = pixels
    return sliding(np.maximum, padded, 2 * down + 1, 2 * across + 1)


def sliding(extreme: np.ufunc, pixels: NDArray[T], height: int, width: int) -> NDArray[T]:
    """The maximum or minimum of each whole window, in steps that double its size."""
    for window in height, width:
        done = 1
        while done < window:
            step = min(done, window - done)
            pixels, done = extreme(pixels[step:], pixels[:-step]), done + step
        pixels = pixels.T
    return pixels
