"""The network that a spec describes. Between layers, a batch is [line, height, width, channels]."""

import math
from functools import lru_cache

import torch
from torch import Tensor, nn
from torch.nn import functional

from satr.optical.spec import Blocks, Conv, Lstm, Spec
from satr.train.batch_norm import batch_norm
from satr.train.convolution import convolve, linear
from satr.train.kernels import PLAIN, Mode
from satr.train.lstm2d import Lstm2d

_LEAST_PLACES = 1 << 16  # at which a dropout mask may start


class Network(nn.Module):
    pixel_mean: Tensor
    pixel_deviation: Tensor

    def __init__(self, spec: Spec, labels: int) -> None:
        super().__init__()
        self.register_buffer("pixel_mean", torch.tensor(0.0))
        self.register_buffer("pixel_deviation", torch.tensor(1.0))
        self.strides, self.frame_width = spec.strides, spec.frame_width
        self.layers = nn.ModuleList()
        channels = 1
        for layer in spec.layers:
            self.layers.append(module := _MODULES[type(layer)](channels, layer))
            channels = module.channels
        rows = -(-spec.input_height // math.prod(down for down, _ in self.strides))
        self.sums_rows = spec.output.rows == "sum"
        self.dropout = spec.output.dropout
        self.output = nn.Linear(channels if self.sums_rows else rows * channels, labels)
        if deviation := spec.training.initial_deviation:
            for parameter in self.parameters():
                nn.init.normal_(parameter, std=deviation)

    def frames(self, width: int) -> int:
        return -(-width // self.frame_width)

    def forward(
        self, images: Tensor, widths: Tensor, dtype: torch.dtype = torch.float32, mode: Mode = PLAIN
    ) -> Tensor:
        """Ink as [line, height, width] to log posteriors as [line, frame, label]."""
        return self.read(self.features(images, widths, dtype, mode)[-1], mode)

    def features(
        self, images: Tensor, widths: Tensor, dtype: torch.dtype, mode: Mode
    ) -> tuple[Tensor, Tensor]:
        """The last layer's input, and its output."""
        x = before = self.standardised(images, widths, dtype)
        for layer, (_, across) in zip(self.layers, self.strides, strict=True):
            before, x, widths = x, layer(x, widths, mode), -(-widths // across)
            x = _masked(x, widths)
        return before, x

    def read(self, features: Tensor, mode: Mode) -> Tensor:
        columns = features.sum(1) if self.sums_rows else features.transpose(1, 2).flatten(2)
        columns = _dropout(columns, self.dropout, self.training, mode)
        return linear(self.output, columns, mode).float().log_softmax(-1)

    def standardised(self, images: Tensor, widths: Tensor, dtype: torch.dtype) -> Tensor:
        return _masked(((images - self.pixel_mean) / self.pixel_deviation).to(dtype)[..., None], widths)


def _masked(x: Tensor, widths: Tensor) -> Tensor:
    """Zeros past each line's end, as a line by itself would meet there."""
    if widths.min() == x.shape[2]:
        return x
    inside = torch.arange(x.shape[2]) < widths[:, None]
    return x * inside[:, None, :, None].to(x)


def _dropout(x: Tensor, share: float, training: bool, mode: Mode = PLAIN) -> Tensor:
    """Drawing a number for each value is slow on a CPU, so this draws a place in a fixed mask."""
    if not (dropped := min(round(256 * share * mode.dropout), 255)) or not training:
        return x
    mask = _mask(1 << (x.numel() + _LEAST_PLACES).bit_length(), dropped, x.dtype, x.device)
    start = int(torch.randint(len(mask) - x.numel(), (), generator=mode.generator))
    return x * mask[start : start + x.numel()].view(x.shape)


@lru_cache(16)
def _mask(size: int, dropped: int, dtype: torch.dtype, device: torch.device) -> Tensor:
    """Of every 256 values, about `dropped` are zero. The others make up for them."""
    draws = torch.randint(256, [size], dtype=torch.uint8, generator=torch.Generator().manual_seed(size))
    return (draws >= dropped).to(device, dtype) * (256 / (256 - dropped))


def _whole_strides(x: Tensor, stride: tuple[int, int]) -> Tensor:
    below, beyond = -x.shape[1] % stride[0], -x.shape[2] % stride[1]
    return functional.pad(x, (0, 0, 0, beyond, 0, below)) if below or beyond else x


class _Conv(nn.Module):
    def __init__(self, channels: int, spec: Conv) -> None:
        super().__init__()
        self.channels, self.stride = spec.channels, spec.stride
        self.conv = nn.Conv2d(channels, spec.channels, spec.kernel, spec.stride, spec.padding, bias=False)
        self.norm = nn.BatchNorm2d(spec.channels)

    def forward(self, x: Tensor, widths: Tensor, mode: Mode) -> Tensor:
        x = _whole_strides(x, self.stride)
        result = batch_norm(self.norm, convolve(self.conv, x, mode), relu=True)
        return x + result if self.adds_input(x) else result

    def adds_input(self, x: Tensor) -> bool:
        return self.stride == (1, 1) and x.shape[3] == self.channels


class _Lstm(nn.Module):
    def __init__(self, channels: int, spec: Lstm) -> None:
        super().__init__()
        self.channels = channels if spec.residual else 4 * spec.cells
        self.residual, self.dropout = spec.residual, spec.dropout
        self.lstm = Lstm2d(channels, spec.cells, stable=spec.cell == "stable")
        if spec.residual:
            self.projection = nn.Linear(4 * spec.cells, channels, bias=False)
            self.norm = nn.BatchNorm2d(channels)

    def forward(self, x: Tensor, widths: Tensor, mode: Mode) -> Tensor:
        y = _dropout(self.lstm(x, widths, mode), self.dropout, self.training, mode)
        if not self.residual:
            return y
        return x + batch_norm(self.norm, linear(self.projection, y, mode), relu=False)


class _Blocks(nn.Module):
    def __init__(self, channels: int, spec: Blocks) -> None:
        super().__init__()
        self.stride = spec.stride
        inputs = channels * math.prod(spec.stride)
        self.channels = spec.units or inputs
        self.linear = nn.Linear(inputs, spec.units, bias=False) if spec.units else None

    def forward(self, x: Tensor, widths: Tensor, mode: Mode) -> Tensor:
        down, across = self.stride
        x = _whole_strides(x, self.stride).unflatten(2, (-1, across)).unflatten(1, (-1, down))
        x = x.transpose(2, 3).flatten(3)
        return linear(self.linear, x, mode).tanh() if self.linear else x


_MODULES: dict[type, type] = {Conv: _Conv, Lstm: _Lstm, Blocks: _Blocks}
