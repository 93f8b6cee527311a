from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from satr.lattice._native import Lattice

_Character = tuple[int, int, int, float, float]
_Spot = tuple[str, float, str, int, int, int, float]

class Spellings:
    def __init__(self, spellings: Sequence[Sequence[_Character]], /) -> None: ...

class Timing:
    def __init__(self, characters: Sequence[int], leaves: Sequence[int], /) -> None: ...

def lattice_spots(
    lattice: Lattice,
    words: Spellings,
    timing: Timing,
    lm_weight: float,
    penalty: float,
    scale: float,
    floor: float,
    least: float,
    /,
) -> tuple[list[_Spot], int]: ...
def frame_spots(
    scores: NDArray[np.float32], labels: Spellings, scale: float, floor: float, least: float, /
) -> tuple[list[_Spot], int]: ...
