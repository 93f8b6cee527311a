"""A trained network with its labels and its image preparation: what `--model` names."""

import json
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from PIL import Image
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from satr.base.errors import SatrError
from satr.base.files import atomic_path, require_version
from satr.data.cache import LineCache
from satr.formats.matrices import Frames
from satr.image.opening import Pixels
from satr.optical.spec import Spec
from satr.script.labelset import LabelSet
from satr.train.folded import FoldedNetwork
from satr.train.network import Network

_VERSION = 1
_WAY_OUT = "Stage 2 trains a model."
_MOST_WEIGHT = 1e12
_LINES_SORTED = 256  # read ahead, to batch them by width
_BATCH_PIXELS = 300_000


@dataclass(frozen=True)
class OpticalModel:
    spec: Spec
    labels: LabelSet
    network: Network
    _folded: dict[int, FoldedNetwork] = field(default_factory=dict, init=False, repr=False, compare=False)

    @classmethod
    def load(cls, directory: Path) -> Self:
        path = directory / "model.safetensors"
        if not path.is_file():
            raise SatrError(directory, f"is not a model: it has no {path.name}.", _WAY_OUT)
        tensors, fields = read_tensors(path)
        labels = LabelSet.read(directory / "labels.txt")
        if fields.get("labels") != labels.digest:
            raise SatrError(directory, "its labels.txt is not the one that it was trained with.", _WAY_OUT)
        if not isinstance(fields.get("spec"), dict):
            raise SatrError(path, "is damaged: it does not describe its layers.", _WAY_OUT)
        if unsound := [name for name, tensor in tensors.items() if not _is_sound(name, tensor)]:
            raise SatrError(path, f"is damaged: {unsound[0]} holds a value that is out of range.", _WAY_OUT)
        spec = Spec.parse(fields["spec"], str(path))
        try:
            with torch.inference_mode(False):
                network = Network(spec, len(labels))
                network.load_state_dict(tensors)
        except RuntimeError as error:
            raise SatrError(path, "is damaged: its weights do not fit its layers.", _WAY_OUT) from error
        return cls(spec, labels, network.to(best_device()))

    def save(self, directory: Path, half: bool = False) -> None:
        """With `half`, the matrices are stored in float16, and the file is half the size."""
        self.labels.write(directory / "labels.txt")
        fields = {"labels": self.labels.digest, "spec": self.spec.tables()}
        tensors = {n: t.half() if half and t.ndim > 1 else t for n, t in self.network.state_dict().items()}
        write_tensors(directory / "model.safetensors", tensors, fields)

    def require_preparation_of(self, cache: LineCache) -> None:
        if cache.preparation != self.spec.image:
            cause = f"holds lines made with {cache.preparation}, and the network wants {self.spec.image}."
            raise SatrError(cache.path, cause, "Run stage 1 again, with this network.")

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        """Those of each prepared image, in order. An image with no width has no frames."""
        self.network.eval()
        remaining = iter(images)
        while window := list(islice(remaining, _LINES_SORTED)):
            results = [np.zeros((0, len(self.labels)), np.float32)] * len(window)
            waiting = sorted(
                (i for i, image in enumerate(window) if image.size), key=lambda i: -window[i].size
            )
            while waiting:
                count = max(_BATCH_PIXELS // window[waiting[0]].size, 1)
                batch, waiting = waiting[:count], waiting[count:]
                for i, frames in zip(batch, self._run([window[i] for i in batch]), strict=True):
                    results[i] = frames
            yield from results

    @torch.inference_mode()
    def _run(self, images: Sequence[Pixels]) -> list[Frames]:
        if (stretch := self.spec.reading.stretch) != 1:
            images = [_stretched(image, stretch) for image in images]
        unit = self.network.frame_width if self.spec.reading.whole_columns else 1
        widths = [image.shape[1] + -image.shape[1] % unit for image in images]
        batch = np.zeros((len(images), self.spec.image.height, max(widths)), np.uint8)
        for line, image in zip(batch, images, strict=True):
            line[:, : image.shape[1]] = image
        on_device = torch.from_numpy(batch).to(self.network.pixel_mean.device)
        output = (self._fold() if on_device.is_cpu else self.network)(on_device, torch.tensor(widths))
        return [
            x[: self.network.frames(width)] for x, width in zip(output.cpu().numpy(), widths, strict=True)
        ]

    def _fold(self) -> FoldedNetwork:
        """Folded anew only if the weights have changed, which torch counts."""
        changes = sum(t._version for t in chain(self.network.parameters(), self.network.buffers()))
        if (folded := self._folded.get(changes)) is None:
            self._folded.clear()
            folded = self._folded[changes] = FoldedNetwork(self.spec, self.network)
        return folded


def _is_sound(name: str, tensor: Tensor) -> bool:
    """For a model with no checksum: other values would make its output NaN."""
    least = 0 if name.endswith("running_var") else 1e-6 if name == "pixel_deviation" else -_MOST_WEIGHT
    values = tensor.float()
    return bool(((values >= least) & (values <= _MOST_WEIGHT)).all())


def _stretched(image: Pixels, factor: float) -> Pixels:
    size = int(image.shape[1] * factor), image.shape[0]
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BICUBIC))


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def write_tensors(path: Path, tensors: Mapping[str, Tensor], fields: Mapping[str, Any]) -> None:
    tensors = {name: tensor.cpu().contiguous() for name, tensor in tensors.items()}
    fields = {"format_version": _VERSION, **fields}
    metadata = {"satr": json.dumps(fields | {"checksum": _checksum(tensors, fields)})}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save(tensors, metadata))


def read_tensors(path: Path, way_out: str = _WAY_OUT) -> tuple[dict[str, Tensor], dict[str, Any]]:
    try:
        with safe_open(path, "pt") as file:
            fields = json.loads(file.metadata()["satr"])
            require_version(path, fields["format_version"], _VERSION)
            tensors = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, KeyError, TypeError, ValueError, RuntimeError) as error:
        raise SatrError(path, "is cut short, damaged, or not satr's.", way_out) from error
    if "checksum" in fields and fields.pop("checksum") != _checksum(tensors, fields):
        raise SatrError(path, "is damaged: its checksum is wrong.", way_out)
    return tensors, fields


def _checksum(tensors: Mapping[str, Tensor], fields: Mapping[str, Any]) -> int:
    checksum = zlib.crc32(json.dumps(fields).encode())
    for name, tensor in sorted(tensors.items()):
        checksum = zlib.crc32(f"{name} {tensor.dtype} {list(tensor.shape)}".encode(), checksum)
        checksum = zlib.crc32(tensor.detach().flatten().view(torch.uint8).numpy().data, checksum)
    return checksum
