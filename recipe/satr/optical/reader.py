"""Prepared lines to log posteriors, by the quickest network that the model and the CPU allow."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.base.parallel import parallel_map, usable_cores
from satr.formats.matrices import Frames
from satr.image.filters import resized
from satr.image.opening import Pixels
from satr.optical.folding import FoldedNetwork
from satr.optical.int8 import Int8Network, reads_in_int8
from satr.optical.spec import Spec
from satr.optical.stored import StoredModel
from satr.script.labelset import LabelSet

LINES_AT_ONCE = 8  # so few are read in the caller's thread, since the caller may be one of many

_LINES_SORTED = 256  # read ahead, to batch them by width
_BATCH_PIXELS = 400_000

# From ink as [line, height, width], and the lines' widths, to logits as [line, frame, label].
Forward = Callable[[Pixels, NDArray[np.int32]], NDArray[np.float32]]


@dataclass(frozen=True)
class NetworkReader:
    spec: Spec
    labels: LabelSet
    network: Forward | Int8Network
    threads: int = 1  # each takes a batch

    @classmethod
    def on_cpu(cls, model: StoredModel, threads: int | None = None) -> Self:
        network = Int8Network(model) if reads_in_int8(model.spec) else FoldedNetwork(model, 1)
        return cls(model.spec, model.labels, network, threads or usable_cores())

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        """Those of each prepared image, in order. An image with no width has no frames."""
        remaining = iter(images)
        while window := list(islice(remaining, _LINES_SORTED)):
            results = [np.zeros((0, len(self.labels)), np.float32)] * len(window)
            jobs = self.threads if len(window) > LINES_AT_ONCE else 1
            batches = list(_batches(window, len(window) if jobs == 1 else -(-len(window) // (2 * jobs))))
            lines = ([window[i] for i in batch] for batch in batches)
            scores = parallel_map(self._read_batch, lines, jobs, threads=True, ahead=len(batches))
            for i, frames in zip(chain(*batches), chain.from_iterable(scores), strict=True):
                results[i] = frames
            yield from results

    def _read_batch(self, images: list[Pixels]) -> list[Frames]:
        reading, frame_width = self.spec.reading, self.spec.frame_width
        images = list(map(self.spec.input.of, images))
        if reading.stretch != 1:
            images = [resized(image, len(image), int(image.shape[1] * reading.stretch)) for image in images]
        unit = frame_width if reading.whole_columns else 1
        widths = [image.shape[1] + -image.shape[1] % unit for image in images]
        if isinstance(self.network, Int8Network):
            return self.network.log_posteriors(images, widths)
        batch = np.zeros((len(images), self.spec.input_height, max(widths)), np.uint8)
        for line, image in zip(batch, images, strict=True):
            line[:, : image.shape[1]] = image
        logits = self.network(batch, np.array(widths, np.int32))
        return [_log_softmax(line[: -(-w // frame_width)]) for line, w in zip(logits, widths, strict=True)]


def _batches(images: Sequence[Pixels], most: int) -> Iterator[list[int]]:
    """Of about one width."""
    waiting = sorted((i for i, image in enumerate(images) if image.size), key=lambda i: -images[i].size)
    while waiting:
        count = min(max(_BATCH_PIXELS // images[waiting[0]].size, 1), most)
        yield waiting[:count]
        del waiting[:count]


def _log_softmax(logits: Frames) -> Frames:
    shifted: Frames = logits - logits.max(1, keepdims=True)
    shifted -= np.log(np.exp(shifted).sum(1, keepdims=True))
    return shifted
