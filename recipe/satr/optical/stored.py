"""A model directory: a trained network's weights, with its description and its labels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from satr.base.arrays import Arrays, read_arrays, write_arrays
from satr.base.errors import SatrError
from satr.optical.spec import Conv, Lstm, Spec
from satr.script.labelset import LabelSet

FILE = "model.safetensors"
WAY_OUT = "Stage 2 trains a model."

_MOST_WEIGHT = 1e12


@dataclass(frozen=True, eq=False)
class StoredModel:
    spec: Spec
    labels: LabelSet
    weights: Arrays  # by their names in satr.train.network

    @classmethod
    def load(cls, directory: Path) -> Self:
        path = directory / FILE
        if not path.is_file():
            raise SatrError(directory, f"is not a model: it has no {FILE}.", WAY_OUT)
        with read_arrays(path, WAY_OUT, of_network=True) as (arrays, fields):
            weights = {name: array.astype(np.float32, copy=False) for name, array in arrays.items()}
        labels = LabelSet.read(directory / "labels.txt")
        if fields.get("labels") != labels.digest:
            raise SatrError(directory, "its labels.txt is not the one that it was trained with.", WAY_OUT)
        if not isinstance(fields.get("spec"), dict):
            raise SatrError(path, "is damaged: it does not describe its layers.", WAY_OUT)
        if unsound := [name for name, array in weights.items() if not _is_sound(name, array)]:
            raise SatrError(path, f"is damaged: {unsound[0]} holds a value that is out of range.", WAY_OUT)
        spec = Spec.parse(fields["spec"], str(path))
        if {name: array.shape for name, array in weights.items()} != dict(_shapes(spec, len(labels))):
            raise SatrError(path, "is damaged: its weights do not fit its layers.", WAY_OUT)
        return cls(spec, labels, weights)

    def save(self, directory: Path, half: bool = False) -> None:
        """With `half`, the matrices are stored in float16, and the file is half the size."""
        self.labels.write(directory / "labels.txt")
        fields = {"labels": self.labels.digest, "spec": self.spec.tables()}
        arrays = {n: a.astype(np.float16) if half and a.ndim > 1 else a for n, a in self.weights.items()}
        write_arrays(directory / FILE, arrays, fields, of_network=True)


def _is_sound(name: str, array: NDArray[Any]) -> bool:
    """For a model with no checksum: other values would make its output NaN."""
    least = 0 if name.endswith("running_var") else 1e-6 if name == "pixel_deviation" else -_MOST_WEIGHT
    return bool(array.min(initial=np.inf) >= least and array.max(initial=0) <= _MOST_WEIGHT)


def _shapes(spec: Spec, labels: int) -> Iterator[tuple[str, tuple[int, ...]]]:
    yield from (("pixel_mean", ()), ("pixel_deviation", ()))
    channels, rows = 1, spec.input_height
    for number, (layer, (down, _)) in enumerate(zip(spec.layers, spec.strides, strict=True)):
        name, rows = f"layers.{number}", -(-rows // down)
        if isinstance(layer, Conv):
            yield f"{name}.conv.weight", (layer.channels, channels, *layer.kernel)
            yield from _norm_shapes(name, channels := layer.channels)
        elif isinstance(layer, Lstm):
            yield f"{name}.lstm.weight", (4, channels + 2 * layer.cells, 5 * layer.cells)
            yield f"{name}.lstm.bias", (4, 5 * layer.cells)
            if layer.residual:
                yield f"{name}.projection.weight", (channels, 4 * layer.cells)
                yield from _norm_shapes(name, channels)
            else:
                channels = 4 * layer.cells
        else:
            inputs = channels * math.prod(layer.stride)
            channels = layer.units or inputs
            if layer.units:
                yield f"{name}.linear.weight", (channels, inputs)
    yield "output.weight", (labels, channels if spec.output.rows == "sum" else rows * channels)
    yield "output.bias", (labels,)


def _norm_shapes(layer: str, channels: int) -> Iterator[tuple[str, tuple[int, ...]]]:
    yield from (
        (f"{layer}.norm.{name}", (channels,)) for name in ("weight", "bias", "running_mean", "running_var")
    )
    yield f"{layer}.norm.num_batches_tracked", ()


def spec_of(network: Path | str) -> Spec:
    """That of a TOML file, or of a model."""
    path = Path(network)
    return StoredModel.load(path).spec if path.is_dir() else Spec.read(path)
