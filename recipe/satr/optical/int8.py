"""A trained network made ready for reading in integers. All its layers run in one native call."""

import numpy as np

from satr.formats.matrices import Frames
from satr.image.opening import Pixels
from satr.optical import _native
from satr.optical.folding import conv_weights, output_weights, padded, with_norm
from satr.optical.isa import ALIGN, instruction_set
from satr.optical.spec import Conv, Layer, Lstm, Spec
from satr.optical.stored import StoredModel


def reads_in_int8(spec: Spec) -> bool:
    """Whether the network allows it, and the kernels have its layers on this CPU."""

    def fits(layer: Layer) -> bool:
        if isinstance(layer, Lstm):
            return layer.cells % ALIGN == 0 and layer.cell == "stable" and layer.residual
        return isinstance(layer, Conv) and layer.channels % ALIGN == 0

    has_layers = isinstance(spec.layers[0], Conv) and all(map(fits, spec.layers))
    return spec.reading.precision != "float32" and has_layers and instruction_set() != "portable"


class Int8Network:
    def __init__(self, model: StoredModel) -> None:
        spec, weights = model.spec, model.weights
        self._frame_width, self._labels = spec.frame_width, len(model.labels)
        pixels = float(weights["pixel_mean"]), float(weights["pixel_deviation"])
        may_use_avx512 = instruction_set().startswith("avx512")
        self._native = native = _native.Int8Network(spec.input_height, *pixels, may_use_avx512)
        for number, layer in enumerate(spec.layers):
            name = f"layers.{number}"
            if isinstance(layer, Conv):
                rows, bias, adds_input = conv_weights(weights, name, layer)
                window = layer.kernel, layer.stride, layer.padding
                native.add_convolution(*window, padded(rows.T, 0), bias, True, adds_input)
            else:
                rows, bias = with_norm(weights, name, weights[f"{name}.projection.weight"])
                lstm = weights[f"{name}.lstm.weight"], weights[f"{name}.lstm.bias"]
                native.add_lstm(*lstm, np.ascontiguousarray(rows.T), bias)
        rows, bias, column = output_weights(model)
        native.add_convolution(column, column, (0, 0), padded(rows.T, 1), padded(bias, 0), False, False)

    def log_posteriors(self, images: list[Pixels], widths: list[int]) -> list[Frames]:
        """Each image is filled up with paper to its width."""
        results = [np.empty((-(-width // self._frame_width), self._labels), np.float32) for width in widths]
        self._native.log_posteriors(images, widths, results)
        return results
