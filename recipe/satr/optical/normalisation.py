"""A prepared line made straight and more upright, with more rows for its body. Letters keep their places."""

import numpy as np
from numpy.typing import NDArray

from satr.image.filters import Floats, smoothed
from satr.image.opening import Pixels
from satr.optical import _native

_KNOTS_IN_A_HEIGHT = 4  # at which the middle of the writing is measured
_PULL = 0.02  # towards the whole line's middle, which decides in wide gaps
_PROFILE_BLUR = 1 / 24  # of the height
_STRAY_INK = 0.002  # the share of ink that may fall off the top, and off the bottom
_LEAST_DENSITY = 0.05  # that a row counts as having, against the densest, so that dots keep some room


def normalised(line: Pixels, height: int) -> Pixels:
    """In `height` rows. Most go to the body of the writing, where letters differ in small ways."""
    old_height, width = line.shape
    moments = np.empty((4, width), np.float32)
    _native.column_moments(line, moments)
    ink, _, across, both = moments.sum(1).tolist()
    if not ink:
        return np.zeros((height, width), np.uint8)
    # An upright stroke's edge has no gradient down, and a slanted one's has some (the structure tensor).
    slant = -both / (across + 1)
    straight = np.empty((2 * old_height, width), np.float32)
    _native.straighten(line, _centres(moments[:2], old_height), slant, straight)
    pooled = np.empty((height, width), np.float32)
    _native.pool_rows(straight, _row_edges(np.einsum("yx->y", straight), height), pooled)
    pooled += 0.5
    return pooled.astype(np.uint8)


def _centres(moments: NDArray[np.float32], height: int) -> Floats:
    """For each column, the mean y of the ink within about a height of it."""
    width, step = moments.shape[1], -(-height // _KNOTS_IN_A_HEIGHT)
    starts = np.arange(0, width, step)
    by_knot = np.add.reduceat(moments, starts, 1)
    ink, moment = (smoothed(sums, height / step, 3) + _PULL * sums.sum() / len(starts) for sums in by_knot)
    centres: Floats = np.interp(np.arange(width), starts + (step - 1) / 2, moment / ink)
    return centres


def _row_edges(profile: Floats, height: int) -> Floats:
    """Where to cut, so that the new rows lie as densely as the square root of the ink does."""
    above = profile.cumsum()
    stray = _STRAY_INK * above[-1]
    top, bottom = above.searchsorted([stray, above[-1] - stray]).tolist()
    density = smoothed(profile, _PROFILE_BLUR * len(profile) / 2, 3)[top : bottom + 1]
    shares = np.append(0, np.sqrt(density / (density.max() + 1) + _LEAST_DENSITY).cumsum())
    edges: Floats = np.interp(np.arange(height + 1) / height * shares[-1], shares, np.arange(top, bottom + 2))
    return edges
