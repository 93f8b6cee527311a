"""The finder's network, a small U-Net: what it takes, its layers, what it gives, and running it."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from satr.base.arrays import Arrays, read_arrays, require
from satr.image.filters import dilated, quantile
from satr.image.opening import Pixels
from satr.optical import _native
from satr.optical.isa import kernel_name

T = TypeVar("T")
Values = NDArray[np.float32]

FILE = "finder.safetensors"
SHIPPED = Path(__file__).parent.parent / "models" / "lines"
WAY_OUT = "satr train-finder makes a line finder."

SIZE = 22  # of writing, in pixels, at which the network works best
CORE_WIDTH = 0.28  # in sizes, of the band that it marks along each line
BLOCK = 4  # it takes blocks of this many pixels square, as channels
CELL = 2  # and gives maps whose cells are this many pixels square
MULTIPLE = 32  # the side of a block at its coarsest level

# It gives these for each cell, and then those for each block. A vector takes two channels.
CORE, INK, SHIFT, FINE_MAPS = 0, 1, 2, 4
LOG_SIZE, DOUBLED_ANGLE, DIRECTION, COARSE_MAPS = 0, 1, 3, 5

_CHANNELS = 32, 48, 64, 80  # at each level
_DEPTHS = 1, 1, 2, 3
WIDEST_STROKE = 14


@dataclass(frozen=True)
class Layer:
    """A convolution. All but the last have batch norm in training, and a ReLU."""

    inputs: int
    outputs: int
    kernel: int = 3
    stride: int = 1


def _layers() -> dict[str, Layer]:
    layers = {}
    for level, (channels, depth) in enumerate(zip(_CHANNELS, _DEPTHS, strict=True)):
        finer = _CHANNELS[level - 1] if level else BLOCK**2
        layers[f"down{level}"] = Layer(finer, channels, stride=2 if level else 1)
        layers |= {f"deep{level}_{n}": Layer(channels, channels) for n in range(depth)}
        if level:
            layers |= {f"up{level}": Layer(channels, finer, 1), f"mix{level}": Layer(finer, finer)}
    return layers | {"last": Layer(_CHANNELS[0], 32, 1), "output": Layer(32, 32, 1)}


LAYERS = _layers()


def forward(x: T, layer: Callable[[str, T, T | None], T], add_enlarged: Callable[[T, T], T]) -> T:
    """The wiring, which training shares. `layer` adds its third argument to its result."""
    levels = []
    for level, depth in enumerate(_DEPTHS):
        x = layer(f"down{level}", x, None)
        for n in range(depth):
            x = layer(f"deep{level}_{n}", x, x)
        levels.append(x)
    for level in range(len(levels) - 1, 0, -1):
        x = add_enlarged(levels[level - 1], layer(f"up{level}", x, None))
        x = layer(f"mix{level}", x, x)
    return layer("output", layer("last", x, x), None)


def darkness(grey: Pixels, widest_stroke: int = WIDEST_STROKE) -> Values:
    """How much darker each pixel is than the paper around it: about 1 for ink, in any pen and light."""
    reach = widest_stroke // 2
    paper = 255 - dilated(255 - dilated(grey, reach, reach), reach, reach)
    # On a dark table, noise would be a large share of the little light there is.
    dark = (paper - grey) / np.maximum(paper, max(int(paper.max()) // 2, 1)).astype(np.float32)
    dark -= quantile(dark[::3, ::3], 0.3)
    dark /= max(quantile(dark[::2, ::2], 0.997), 0.2)
    clipped: Values = dark.clip(0, 1.5)
    return clipped


def in_blocks(image: Values) -> Values:
    """[height, width] to [height / BLOCK, width / BLOCK, BLOCK * BLOCK]."""
    rows, columns = image.shape[0] // BLOCK, image.shape[1] // BLOCK
    return image.reshape(rows, BLOCK, columns, BLOCK).swapaxes(1, 2).reshape(rows, columns, -1)


@dataclass(frozen=True, eq=False)
class Maps:
    """What the network says of each cell. Lengths are in cells, and vectors are complex."""

    core: Values  # the probability that it lies on the axis of a line, or next to it
    ink: Values  # that it holds writing, and not paper, ruling or dirt
    shift: NDArray[np.complex64]  # from writing to the axis of its own line, in sizes
    size: Values
    doubled_angle: NDArray[np.complex64]  # the square of the line's direction, which is the same upside down
    direction: NDArray[np.complex64]  # from its left to its right, and the shorter the less sure


class Network:
    def __init__(self, weights: Arrays) -> None:
        """Each layer has a `.weight` of [height, width, input, output], and a `.bias`."""
        self.weights = {name: np.ascontiguousarray(array, np.float32) for name, array in weights.items()}

    @classmethod
    def load(cls, directory: Path) -> Self:
        with read_arrays(directory / FILE, WAY_OUT) as (arrays, _):
            for name, layer in LAYERS.items():
                weight, bias = arrays[f"{name}.weight"], arrays[f"{name}.bias"]
                require(weight.shape == (layer.kernel, layer.kernel, layer.inputs, layer.outputs))
                require(bias.shape == (layer.outputs,), np.isfinite(weight), np.isfinite(bias))
        return cls(arrays)

    def __call__(self, grey: Pixels) -> Maps:
        height, width = grey.shape
        padded = np.pad(darkness(grey), [(0, -height % MULTIPLE), (0, -width % MULTIPLE)])
        y = self.outputs(in_blocks(padded))
        rows, columns, side = -(-height // CELL), -(-width // CELL), BLOCK // CELL
        fine = y[..., : FINE_MAPS * side**2].reshape(*y.shape[:2], FINE_MAPS, side, side)
        fine = fine.transpose(2, 0, 3, 1, 4).reshape(FINE_MAPS, side * len(y), -1)[:, :rows, :columns]
        coarse = y[..., FINE_MAPS * side**2 :].transpose(2, 0, 1)

        def by_cell(blocks: NDArray[Any]) -> NDArray[Any]:
            return blocks.repeat(side, 0).repeat(side, 1)[:rows, :columns]

        def vectors(maps: Values, first: int) -> NDArray[Any]:
            return np.asarray(maps[first] + np.complex64(1j) * maps[first + 1])

        return Maps(
            0.5 + 0.5 * np.tanh(fine[CORE] / 2),
            0.5 + 0.5 * np.tanh(fine[INK] / 2),
            vectors(fine, SHIFT),
            by_cell(SIZE / CELL * np.exp(coarse[LOG_SIZE].clip(-2, 2))),
            by_cell(vectors(coarse, DOUBLED_ANGLE)),
            by_cell(vectors(coarse, DIRECTION)),
        )

    def outputs(self, blocks: Values) -> Values:
        """Both are [row, column, channel]."""
        outputs: Values = forward(np.ascontiguousarray(blocks[None]), self._layer, _add_enlarged)[0]
        return outputs

    def _layer(self, name: str, x: Values, residual: Values | None) -> Values:
        layer = LAYERS[name]
        y = np.empty((1, x.shape[1] // layer.stride, x.shape[2] // layer.stride, layer.outputs), np.float32)
        size, stride, padding = ((n, n) for n in (layer.kernel, layer.stride, layer.kernel // 2))
        weight, bias = self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]
        widths, relu = np.array([x.shape[2]], np.int32), name != "output"
        _native.convolve(
            kernel_name(False), 1, size, stride, padding, relu, x, widths, weight, bias, residual, y
        )
        return y


def _add_enlarged(fine: Values, coarse: Values) -> Values:
    _, rows, columns, channels = coarse.shape
    return (fine.reshape(rows, 2, columns, 2, channels) + coarse[0, :, None, :, None]).reshape(fine.shape)
