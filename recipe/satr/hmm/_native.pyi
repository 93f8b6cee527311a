import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Ints = NDArray[np.int32]

class Occupancy:
    score: float
    frames: _Ints
    states: _Ints
    weights: _Floats
    moves: NDArray[np.float64]

class Scorer:
    def __init__(self, first: _Ints, planes: _Floats, /) -> None: ...
    def score(self, features: _Floats, begin: int, scores: _Floats, /) -> None: ...
    def align(
        self, features: _Floats, states: _Ints, moves: _Floats, beam: float, all_paths: bool, /
    ) -> Occupancy: ...
    def accumulate(
        self,
        features: _Floats,
        frames: _Ints,
        mixtures: _Ints,
        weights: _Floats,
        sums: NDArray[np.float64],
        /,
    ) -> None: ...

def align_scores(
    scores: _Floats, states: _Ints, moves: _Floats, beam: float, all_paths: bool, /
) -> Occupancy: ...
