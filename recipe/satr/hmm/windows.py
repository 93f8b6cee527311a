"""Pixels of a sliding window that is moved onto its centre of gravity (Hamdani 2014, II.A)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from satr.hmm.storage import Floats
from satr.image.opening import Pixels


def recentred_windows(image: Pixels, width: int) -> Floats:
    """A row for each column of the image. A window with no ink stays where it is."""
    height, columns = image.shape
    ink = np.pad(image, ((height, height), (width, width))) / np.float32(255)
    lefts = np.arange(columns) + width - width // 2
    down, across = np.arange(3 * height) - (1.5 * height - 0.5), np.arange(width) - (width - 1) / 2

    masses = sliding_window_view(ink.sum(0), width)[lefts]
    moments = sliding_window_view(down @ ink, width)[lefts]
    mass = np.maximum(masses.sum(1), 1e-6)
    top, left = height + moments.sum(1) / mass, lefts + masses @ across / mass
    windows: Floats = sliding_window_view(ink, (height, width))[
        top.round().astype(int), left.round().astype(int)
    ]
    return windows.reshape(columns, -1)
