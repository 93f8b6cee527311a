"""A trained network made ready for reading on a CPU: batch norm is folded into the weights, and they are
laid out once for the native kernels. These compute no padding, and give a line the same bits in any batch."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import pad

from satr.optical import _native
from satr.optical.spec import Conv, Lstm, Size, Spec
from satr.train.kernels import ALIGN, kernel_for, operands
from satr.train.lstm2d import kernel_weights
from satr.train.network import Network

_Step = Callable[[Tensor, Tensor], Tensor]  # of the values and the widths


class FoldedNetwork:
    """Called as the network is. It does not follow later changes to that network's weights."""

    @torch.no_grad()
    def __init__(self, spec: Spec, network: Network) -> None:
        self._network = network
        self._kernel, self._dtype = kernel_for(getattr(torch, spec.reading.precision))
        self._steps: list[_Step] = []
        height = spec.image.height
        for layer, module, (down, _) in zip(spec.layers, network.layers, network.strides, strict=True):
            if isinstance(layer, Conv):
                self._steps.append(self._conv(module))
            elif isinstance(layer, Lstm):
                self._steps.append(self._lstm(module, height))
            else:
                self._steps.append(self._blocks(module) if layer.units else module)
            height = -(-height // down)
        weight = network.output.weight.repeat(1, height if network.sums_rows else 1)
        self._output = self._product(weight, network.output.bias, (height, 1), (height, 1), exact=True)

    def __call__(self, images: Tensor, widths: Tensor) -> Tensor:
        x, widths = self._network.standardised(images, widths, self._dtype), widths.int()
        for step, (_, across) in zip(self._steps, self._network.strides, strict=True):
            x, widths = step(x, widths), -(-widths // across)
        return self._output(x, widths)[:, 0].log_softmax(-1)

    def _conv(self, module: Any) -> _Step:
        conv = module.conv
        weight, bias = _folded(conv.weight.permute(0, 2, 3, 1).flatten(1), module.norm)
        product = self._product(weight, bias, conv.kernel_size, conv.stride, conv.padding, relu=True)
        return lambda x, widths: product(x, widths, x if module.adds_input(x) else None)

    def _blocks(self, module: Any) -> _Step:
        product = self._product(
            module.linear.weight, torch.zeros(module.channels), module.stride, module.stride
        )
        return lambda x, widths: product(x, widths).tanh()

    def _lstm(self, module: Any, height: int) -> _Step:
        cells = module.lstm.bias.shape[1] // 5
        weight, bias = kernel_weights(module.lstm.weight, module.lstm.bias.detach(), height)
        weight = operands(weight, self._dtype)
        projection = module.residual and self._product(*_folded(module.projection.weight, module.norm))

        def step(x: Tensor, widths: Tensor) -> Tensor:
            whole = pad(x, (0, -x.shape[3] % ALIGN)) if x.shape[3] % ALIGN else x.contiguous()
            y = x.new_empty(*x.shape[:3], 4, bias.shape[1] // 5)
            settings = self._kernel, torch.get_num_threads(), module.lstm.stable
            _native.lstm2d_forward(*settings, whole, widths, weight, bias, y, None)
            y = y[..., :cells].flatten(3)
            return projection(y, widths, x) if projection else y

        return step

    def _product(
        self,
        weight: Tensor,
        bias: Tensor,
        size: Size = (1, 1),
        stride: Size = (1, 1),
        padding: Size = (0, 0),
        relu: bool = False,
        exact: bool = False,
    ) -> Callable[..., Tensor]:
        """A convolution whose `weight` has a row for each output. An `exact` one gives float32."""
        outputs, more = len(bias), -len(bias) % ALIGN
        weight = operands(pad(weight, (0, -weight.shape[1] % ALIGN, 0, more)).T, self._dtype)
        bias = pad(bias, (0, more))

        def product(x: Tensor, widths: Tensor, residual: Tensor | None = None) -> Tensor:
            shape = len(x), -(-x.shape[1] // stride[0]), -(-x.shape[2] // stride[1]), len(bias)
            y = x.new_empty(shape, dtype=torch.float32 if exact else None)
            if residual is not None:
                residual = pad(residual, (0, more)) if more else residual.contiguous()
            settings = self._kernel, torch.get_num_threads(), size, stride, padding, relu
            _native.convolve(*settings, x.contiguous(), widths, weight, bias, residual, y)
            return y[..., :outputs]

        return product


def _folded(weight: Tensor, norm: Any) -> tuple[Tensor, Tensor]:
    """The weight and the bias that do the work of `weight` and then `norm`."""
    scale = norm.weight / (norm.running_var + norm.eps).sqrt()
    return weight * scale[:, None], norm.bias - scale * norm.running_mean
