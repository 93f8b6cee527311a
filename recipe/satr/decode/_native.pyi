import numpy as np
from numpy.typing import NDArray

from satr.lattice._native import Lattice

def decode(
    states: NDArray[np.uint8],
    arcs: NDArray[np.uint8],
    start: int,
    words: int,
    scores: NDArray[np.float32],
    lm_weight: float,
    penalty: float,
    beam: float,
    lattice_beam: float,
    max_active: int,
    /,
) -> tuple[Lattice, bool]: ...
