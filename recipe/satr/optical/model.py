"""A trained network with its labels and its image preparation: what `--model` names."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from safetensors import SafetensorError, safe_open
from safetensors.torch import save
from torch import Tensor

from satr.corpus.cache import LineCache
from satr.corpus.images import Pixels
from satr.errors import SatrError
from satr.files import atomic_path, require_version
from satr.optical.network import Network
from satr.optical.spec import Spec
from satr.script.labelset import LabelSet
from satr.search.frames import Frames

_VERSION = 1
_WAY_OUT = "Stage 2 trains a model."
_LINES_SORTED = 256  # read ahead, to batch them by width
_BATCH_PIXELS = 300_000


@dataclass(frozen=True)
class OpticalModel:
    spec: Spec
    labels: LabelSet
    network: Network

    @classmethod
    def load(cls, directory: Path) -> Self:
        path = directory / "model.safetensors"
        if not path.is_file():
            raise SatrError(directory, f"is not a model: it has no {path.name}.", _WAY_OUT)
        tensors, fields = read_tensors(path)
        labels = LabelSet.read(directory / "labels.txt")
        if fields.get("labels") != labels.digest:
            raise SatrError(directory, "its labels.txt is not the one that it was trained with.", _WAY_OUT)
        spec = Spec.parse(fields["spec"], str(path))
        network = Network(spec, len(labels))
        try:
            network.load_state_dict(tensors)
        except RuntimeError as error:
            raise SatrError(path, "is damaged: its weights do not fit its layers.", _WAY_OUT) from error
        return cls(spec, labels, network.to(best_device()))

    def save(self, directory: Path) -> None:
        self.labels.write(directory / "labels.txt")
        fields = {"labels": self.labels.digest, "spec": self.spec.tables()}
        write_tensors(directory / "model.safetensors", self.network.state_dict(), fields)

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
        widths = [image.shape[1] for image in images]
        # Few shapes, since oneDNN compiles a kernel for each.
        batch = np.zeros((len(images), self.spec.image.height, max(widths) + -max(widths) % 64), np.uint8)
        for line, image in zip(batch, images, strict=True):
            line[:, : image.shape[1]] = image
        on_device = torch.from_numpy(batch).to(self.network.pixel_mean.device)
        output = self.network(on_device, torch.tensor(widths)).cpu().numpy()
        return [frames[: self.network.frames(width)] for frames, width in zip(output, widths, strict=True)]


def best_device() -> torch.device:
    return torch.device("cuda" if torch.cuda.is_available() else "cpu")


def write_tensors(path: Path, tensors: Mapping[str, Tensor], fields: Mapping[str, Any]) -> None:
    metadata = {"satr": json.dumps({"format_version": _VERSION, **fields})}
    with atomic_path(path) as temporary:
        temporary.write_bytes(save({name: t.cpu().contiguous() for name, t in tensors.items()}, metadata))


def read_tensors(path: Path) -> tuple[dict[str, Tensor], dict[str, Any]]:
    try:
        with safe_open(path, "pt") as file:
            fields = json.loads(file.metadata()["satr"])
            require_version(path, fields["format_version"], _VERSION)
            return {name: file.get_tensor(name) for name in file.keys()}, fields  # noqa: SIM118
    except (SafetensorError, KeyError, TypeError, ValueError) as error:
        raise SatrError(path, "is cut short, damaged, or not satr's.", _WAY_OUT) from error
