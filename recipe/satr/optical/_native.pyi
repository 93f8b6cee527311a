from typing import Any

import numpy as np
from numpy.typing import NDArray
from torch import Tensor

_Array = Tensor | NDArray[Any]

def instruction_sets() -> list[str]: ...
def has_fast_int16() -> bool: ...
def has_vnni() -> bool: ...
def lstm2d_forward(
    kernel: str,
    threads: int,
    stable: bool,
    x: _Array,
    widths: _Array,
    weight: _Array,
    bias: _Array,
    y: _Array,
    saved: _Array | None,
    /,
) -> None: ...
def lstm2d_backward(
    kernel: str,
    threads: int,
    stable: bool,
    x: Tensor,
    widths: Tensor,
    transposed: Tensor,
    y: Tensor,
    saved: Tensor,
    dy: Tensor,
    dx: Tensor,
    d_weight: Tensor,
    d_bias: Tensor,
    /,
) -> None: ...
def warp(
    source: NDArray[np.uint8],
    mesh_x: NDArray[np.float32],
    mesh_y: NDArray[np.float32],
    pen: NDArray[np.uint8],
    target: NDArray[np.uint8],
    /,
) -> None: ...
def column_moments(line: NDArray[np.uint8], sums: NDArray[np.float32], /) -> None: ...
def straighten(
    line: NDArray[np.uint8], centres: NDArray[np.floating], slant: float, target: NDArray[np.float32], /
) -> None: ...
def pool_rows(
    source: NDArray[np.float32], edges: NDArray[np.floating], target: NDArray[np.float32], /
) -> None: ...
def keep_freed_memory() -> None: ...
def thin_lstm2d(
    kernel: str,
    threads: int,
    stable: bool,
    x: Tensor,
    widths: Tensor,
    weight: Tensor,
    y: Tensor,
    dx: Tensor | None,
    d_weight: Tensor | None,
    /,
) -> None: ...
def norm_forward(
    kernel: str, threads: int, relu: bool, epsilon: float, x: Tensor, state: Tensor, y: Tensor, /
) -> None: ...
def norm_backward(
    kernel: str, threads: int, relu: bool, epsilon: float, x: Tensor, dy: Tensor, state: Tensor, dx: Tensor, /
) -> None: ...
def ctc(
    kernel: str,
    threads: int,
    log_posteriors: Tensor,
    frames: Tensor,
    targets: Tensor,
    lengths: Tensor,
    occupancy: Tensor,
    /,
) -> list[float]: ...
def convolve(
    kernel: str,
    threads: int,
    size: tuple[int, int],
    stride: tuple[int, int],
    padding: tuple[int, int],
    relu: bool,
    x: _Array,
    widths: _Array,
    weight: _Array,
    bias: _Array | None,
    residual: _Array | None,
    y: _Array,
    /,
) -> None: ...
def convolve_backward(
    kernel: str,
    threads: int,
    size: tuple[int, int],
    stride: tuple[int, int],
    padding: tuple[int, int],
    x: Tensor,
    widths: Tensor,
    transposed: Tensor,
    dy: Tensor,
    dx: Tensor | None,
    d_weight: Tensor,
    /,
) -> None: ...

class Int8Network:
    def __init__(
        self, height: int, pixel_mean: float, pixel_deviation: float, may_use_avx512: bool, /
    ) -> None: ...
    def add_convolution(
        self,
        size: tuple[int, int],
        stride: tuple[int, int],
        padding: tuple[int, int],
        weight: NDArray[np.float32],
        bias: NDArray[np.float32],
        relu: bool,
        adds_input: bool,
        /,
    ) -> None: ...
    def add_lstm(
        self,
        weight: NDArray[np.float32],
        bias: NDArray[np.float32],
        projection: NDArray[np.float32],
        projection_bias: NDArray[np.float32],
        /,
    ) -> None: ...
    def log_posteriors(
        self, images: list[NDArray[np.uint8]], widths: list[int], results: list[NDArray[np.float32]], /
    ) -> None: ...
