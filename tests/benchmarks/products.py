"""Counts the multiplications of a network, and times how many the CPU can do.

Usage: python tests/benchmarks/products.py SECONDS FILE    # writes the peak to FILE

numpy's OpenBLAS may not know that a new CPU has AVX-512. Then set OPENBLAS_CORETYPE=SkylakeX.
"""

import sys
import time
from pathlib import Path

import numpy as np

from satr.optical.spec import Conv


def peak(seconds):
    """Products a second, of large float32 matrices. A median, which a pause of the process leaves alone."""
    matrix, times = np.ones((1024, 1024), np.float32), []
    while sum(times) < seconds:
        started = time.perf_counter()
        matrix @ matrix
        times.append(time.perf_counter() - started)
    return len(matrix) ** 3 / np.median(times)


def products_in_a_column(model, stretch=1):
    """Those in convolutions, and those in LSTMs, for each column of a prepared line."""
    rows, columns, convolutions, lstms = model.spec.input_height, stretch, 0, 0
    for number, (layer, (down, across)) in enumerate(zip(model.spec.layers, model.spec.strides, strict=True)):
        rows, columns = -(-rows // down), columns / across
        weights = sum(
            w.size for name, w in model.weights.items() if name.startswith(f"layers.{number}.") and w.ndim > 1
        )
        if isinstance(layer, Conv):
            convolutions += rows * columns * weights
        else:  # a single row has no neighbour above it
            lstms += rows * columns * (weights - (rows == 1) * 4 * 5 * layer.cells**2)
    return convolutions + columns * model.weights["output.weight"].size, lstms


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(str(peak(float(sys.argv[1]))))
