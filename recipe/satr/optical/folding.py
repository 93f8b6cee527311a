"""A trained network made ready for reading in float32: batch norm is folded into the weights, and they are
laid out once for the native kernels. These compute no padding, and give a line the same bits in any batch.

Between layers, a batch is [line, height, width, channels].
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from satr.base.arrays import Arrays
from satr.optical import _native
from satr.optical.isa import ALIGN, kernel_name
from satr.optical.spec import Blocks, Conv, Lstm, Size
from satr.optical.stored import StoredModel

Values = NDArray[Any]
_Step = Callable[[Values, Values], Values]  # of the values and the lines' widths

_EPSILON = 1e-5  # batch norm's
_CACHE_LINE = 64


class FoldedNetwork:
    def __init__(self, model: StoredModel, threads: int) -> None:
        spec, self._weights = model.spec, model.weights
        self._settings, self._strides = (kernel_name(False), threads), spec.strides
        levels = np.arange(256, dtype=np.float32)
        self._levels = (levels - self._weights["pixel_mean"]) / self._weights["pixel_deviation"]

        self._steps: list[_Step] = []
        height = spec.input_height
        for number, (layer, (down, _)) in enumerate(zip(spec.layers, spec.strides, strict=True)):
            if isinstance(layer, Conv):
                self._steps.append(self._conv(f"layers.{number}", layer))
            elif isinstance(layer, Lstm):
                self._steps.append(self._lstm(f"layers.{number}", layer, height))
            else:
                self._steps.append(self._blocks(f"layers.{number}", layer))
            height = -(-height // down)
        weight, bias, column = output_weights(model)
        self._output = self._product(weight, bias, column, column)

    def __call__(self, images: NDArray[np.uint8], widths: NDArray[np.int32]) -> NDArray[np.float32]:
        """Ink as [line, height, width] to logits as [line, frame, label]."""
        x = self._levels.take(images)[..., None]
        for line, width in zip(x, widths, strict=True):
            line[:, width:] = 0
        for step, (_, across) in zip(self._steps, self._strides, strict=True):
            x, widths = step(x, widths), -(-widths // across)
        return self._output(x, widths)[:, 0]

    def _conv(self, name: str, layer: Conv) -> _Step:
        rows, bias, adds_input = conv_weights(self._weights, name, layer)
        product = self._product(rows, bias, layer.kernel, layer.stride, layer.padding, relu=True)
        return lambda x, widths: product(x, widths, x if adds_input else None)

    def _blocks(self, name: str, layer: Blocks) -> _Step:
        if not layer.units:
            return lambda x, _: _joined_blocks(x, layer.stride)
        weight, bias = self._weights[f"{name}.linear.weight"], np.zeros(layer.units, np.float32)
        product = self._product(weight, bias, layer.stride, layer.stride)
        return lambda x, widths: np.tanh(product(x, widths))

    def _lstm(self, name: str, layer: Lstm, height: int) -> _Step:
        cells, weight = layer.cells, self._weights[f"{name}.lstm.weight"]
        by_gate = padded(weight.reshape(4, -1, 5, cells), 3)  # [direction, input, gate, cell]
        from_x, from_above, from_behind = np.split(by_gate, [-2 * cells, -cells], 1)
        # The kernels take h from behind before h from above, which a single row has no use for.
        blocks = [from_x, from_behind, from_above] if height > 1 else [from_x, from_behind]
        whole_cells = by_gate.shape[3]
        matrices = _aligned(np.hstack([padded(b, 1) for b in blocks]).reshape(4, -1, 5 * whole_cells))
        bias = _aligned(padded(self._weights[f"{name}.lstm.bias"].reshape(4, 5, cells), 2))
        projection = None
        if layer.residual:
            projection = self._product(
                *with_norm(self._weights, name, self._weights[f"{name}.projection.weight"])
            )

        def step(x: Values, widths: Values) -> Values:
            y, inputs = _empty((*x.shape[:3], 4, whole_cells), x.dtype), padded(x, 3)
            _native.lstm2d_forward(
                *self._settings, layer.cell == "stable", inputs, widths, matrices, bias, y, None
            )
            y = y[..., :cells].reshape(*x.shape[:3], -1)
            return projection(y, widths, x) if projection else y

        return step

    def _product(
        self,
        weight: Values,
        bias: Values,
        size: Size = (1, 1),
        stride: Size = (1, 1),
        padding: Size = (0, 0),
        relu: bool = False,
    ) -> Callable[..., Values]:
        """A convolution whose `weight` has a row for each output."""
        outputs = len(bias)
        matrix, bias = _aligned(padded(padded(weight, 0), 1).T), _aligned(padded(bias, 0))
        settings = *self._settings, size, stride, padding, relu

        def product(x: Values, widths: Values, residual: Values | None = None) -> Values:
            shape = len(x), -(-x.shape[1] // stride[0]), -(-x.shape[2] // stride[1]), len(bias)
            y = _empty(shape, x.dtype)
            residual = None if residual is None else padded(residual, 3)
            _native.convolve(*settings, np.ascontiguousarray(x), widths, matrix, bias, residual, y)
            return y[..., :outputs]

        return product


def with_norm(weights: Arrays, name: str, weight: Values) -> tuple[Values, Values]:
    """The weight and the bias that do the work of `weight` and then of that layer's batch norm."""
    gain, bias, mean, variance = (
        weights[f"{name}.norm.{part}"] for part in ("weight", "bias", "running_mean", "running_var")
    )
    scale = gain / np.sqrt(variance + _EPSILON)
    return weight * scale[:, None], bias - scale * mean


def conv_weights(weights: Arrays, name: str, layer: Conv) -> tuple[Values, Values, bool]:
    """A row for each output, the bias, and whether the result is added to the input."""
    weight = weights[f"{name}.conv.weight"]  # [output, input, height, width]
    rows, bias = with_norm(weights, name, weight.transpose(0, 2, 3, 1).reshape(len(weight), -1))
    return rows, bias, layer.stride == (1, 1) and weight.shape[0] == weight.shape[1]


def output_weights(model: StoredModel) -> tuple[Values, Values, Size]:
    """The output layer as a convolution over whole columns: a row for each label, the bias, and its size."""
    spec = model.spec
    height = -(-spec.input_height // math.prod(down for down, _ in spec.strides))
    weight = np.tile(model.weights["output.weight"], height if spec.output.rows == "sum" else 1)
    return weight, model.weights["output.bias"], (height, 1)


def _joined_blocks(x: Values, stride: Size) -> Values:
    down, across = stride
    x = padded(padded(x, 1, down), 2, across)
    lines, height, width = len(x), x.shape[1] // down, x.shape[2] // across
    return x.reshape(lines, height, down, width, -1).swapaxes(2, 3).reshape(lines, height, width, -1)


def padded(array: Values, axis: int, multiple: int = ALIGN) -> Values:
    """Contiguous, and filled up with zeros. A cell or a channel whose weights are all zero puts out zero."""
    if more := -array.shape[axis] % multiple:
        array = np.pad(array, [(0, more * (i == axis)) for i in range(array.ndim)])
    return np.ascontiguousarray(array)


def _empty(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Values:
    """At the start of a cache line, so that no vector of the kernels lies across two."""
    size = math.prod(shape) * dtype.itemsize
    memory = np.empty(size + _CACHE_LINE, np.uint8)
    start = -memory.__array_interface__["data"][0] % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)


def _aligned(array: Values) -> Values:
    copy = _empty(array.shape, array.dtype)
    copy[...] = array
    return copy
