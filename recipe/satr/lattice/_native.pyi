from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Floats = NDArray[np.float32]
_Ints = NDArray[np.int32]

class Path:
    words: list[int]
    labels: list[int]
    graph: float
    optical: float

class Lattice:
    arcs: int
    @staticmethod
    def from_text(text: str, words: int, labels: int, /) -> Lattice: ...
    def to_text(self) -> str: ...
    def best_for_each(self, settings: _Floats, label_costs: _Floats, /) -> tuple[list[Path], list[int]]: ...
    def with_label_costs(self, label_costs: _Floats, /) -> Lattice: ...
    def relabelled(self, labels: _Ints, /) -> Lattice: ...
    def nbest(self, lm_weight: float, penalty: float, count: int, /) -> list[Path]: ...
    def oracle(
        self, reference: Sequence[int], first: NDArray[np.int64], symbols: _Ints, /
    ) -> tuple[int, int, int]: ...
    def frame_posteriors(
        self, lm_weight: float, penalty: float, scale: float, labels: Sequence[int], /
    ) -> list[float]: ...

class Rescorer:
    def __init__(
        self,
        first_arc: NDArray[np.int64],
        word: _Ints,
        next_state: _Ints,
        backoff_state: _Ints,
        cost: _Floats,
        backoff_cost: _Floats,
        model_words: _Ints,
        /,
    ) -> None: ...
    def advance(self, state: int, word: int, /) -> int: ...
    def rescore(
        self,
        lattice: Lattice,
        start: int,
        following: Sequence[int],
        lm_weight: float,
        penalty: float,
        beam: float,
        /,
    ) -> Lattice: ...
