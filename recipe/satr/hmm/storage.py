"""The arrays of an HMM, and the files that hold them."""

from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from satr.base import arrays
from satr.base.arrays import Arrays, require, write_arrays

__all__ = [
    "FILE",
    "WAY_OUT",
    "Arrays",
    "Doubles",
    "Floats",
    "Ints",
    "is_hmm",
    "read_arrays",
    "require",
    "write_arrays",
]

Ints = NDArray[np.int32]
Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]

FILE = "hmm.safetensors"
WAY_OUT = "local/run_cart_hybrid.sh and local/run_class_hmm.sh make these."

read_arrays = partial(arrays.read_arrays, way_out=WAY_OUT)


def is_hmm(directory: Path) -> bool:
    return (directory / FILE).exists()
