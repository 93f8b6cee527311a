"""Prepared lines to log posteriors, in batches of about one width."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.base.parallel import usable_cores
from satr.formats.matrices import Frames
from satr.image.opening import Pixels
from satr.optical.folding import FoldedNetwork
from satr.optical.spec import Spec
from satr.optical.stored import StoredModel
from satr.script.labelset import LabelSet

_LINES_SORTED = 256  # read ahead, to batch them by width
_BATCH_PIXELS = 300_000


@dataclass(frozen=True)
class NetworkReader:
    spec: Spec
    labels: LabelSet
    # From ink as [line, height, width], and the lines' widths, to logits as [line, frame, label].
    forward: Callable[[Pixels, NDArray[np.int32]], NDArray[np.float32]]

    @classmethod
    def on_cpu(cls, model: StoredModel, threads: int | None = None) -> Self:
        return cls(model.spec, model.labels, FoldedNetwork(model, threads or usable_cores()))

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        """Those of each prepared image, in order. An image with no width has no frames."""
        remaining = iter(images)
        while window := list(islice(remaining, _LINES_SORTED)):
            results = [np.zeros((0, len(self.labels)), np.float32)] * len(window)
            waiting = sorted(
                (i for i, image in enumerate(window) if image.size), key=lambda i: -window[i].size
            )
            while waiting:
                count = max(_BATCH_PIXELS // window[waiting[0]].size, 1)
                batch, waiting = waiting[:count], waiting[count:]
                for i, frames in zip(batch, self._read_batch([window[i] for i in batch]), strict=True):
                    results[i] = frames
            yield from results

    def _read_batch(self, images: Sequence[Pixels]) -> list[Frames]:
        reading, frame_width = self.spec.reading, self.spec.frame_width
        if reading.stretch != 1:
            images = [_stretched(image, reading.stretch) for image in images]
        unit = frame_width if reading.whole_columns else 1
        widths = np.array([image.shape[1] + -image.shape[1] % unit for image in images], np.int32)
        batch = np.zeros((len(images), self.spec.image.height, widths.max()), np.uint8)
        for line, image in zip(batch, images, strict=True):
            line[:, : image.shape[1]] = image
        logits, frames = self.forward(batch, widths), -(-widths // frame_width)
        return [_log_softmax(line[:count]) for line, count in zip(logits, frames, strict=True)]


def _stretched(image: Pixels, factor: float) -> Pixels:
    size = int(image.shape[1] * factor), image.shape[0]
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BICUBIC))


def _log_softmax(logits: Frames) -> Frames:
    shifted: Frames = logits - logits.max(1, keepdims=True)
    shifted -= np.log(np.exp(shifted).sum(1, keepdims=True))
    return shifted
