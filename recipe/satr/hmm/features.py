"""From a line image to an HMM's feature vectors, and a training set's of them in one mapped file."""

import logging
import zlib
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any, Self

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import atomic_directory
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.data.cache import prepare_line
from satr.data.datadir import Utterance, read_data_dir
from satr.hmm.storage import WAY_OUT, Arrays, Floats, read_arrays, require, write_arrays
from satr.hmm.windows import recentred_windows
from satr.image.opening import Pixels
from satr.image.preparation import Preparation

logger = logging.getLogger(__name__)

_INDEX, _VALUES = "features.safetensors", "features.bin"
_SAMPLE = 200  # lines, for the mean and the principal components


@dataclass(frozen=True)
class Window:
    kind: str  # "pixels" or "geometric"
    width: int
    shift: int

    def measure(self, image: Pixels) -> Floats:
        if self.kind == "pixels":
            return recentred_windows(image, self.width)[self.shift // 2 :: self.shift]
        from satr.hmm.geometry import corrected_baseline, geometric_features  # scipy is slow to import

        return geometric_features(corrected_baseline(image), self.width, self.shift)


@dataclass(frozen=True)
class Extractor:
    """Over the training set, its features have the mean 0 and the variance 1."""

    preparation: Preparation
    window: Window
    mean: Floats
    projection: Floats

    @classmethod
    def estimate(cls, preparation: Preparation, window: Window, images: Iterable[Pixels], keep: int) -> Self:
        """Pixels are reduced to `keep` principal components. Geometric features are only scaled."""
        sample = np.vstack([window.measure(image) for image in images])
        mean = sample.mean(0)
        sample -= mean
        covariance = (sample.T @ sample).astype(float) / len(sample)
        if window.kind == "pixels":
            variances, axes = (x[..., ::-1][..., :keep] for x in np.linalg.eigh(covariance))
        else:
            variances, axes = covariance.diagonal(), np.eye(len(mean))
        return cls(preparation, window, mean, (axes / np.maximum(variances, 1e-6) ** 0.5).astype(np.float32))

    @property
    def dimensions(self) -> int:
        return int(self.projection.shape[1])

    def __call__(self, image: Pixels) -> Floats:
        """Of a prepared image. One with no width has no frames."""
        if not image.size:
            return np.zeros((0, self.dimensions), np.float32)
        return (self.window.measure(image) - self.mean) @ self.projection

    def stored(self) -> tuple[Arrays, dict[str, Any]]:
        fields = {"preparation": asdict(self.preparation), "window": asdict(self.window)}
        return {"feature_mean": self.mean, "projection": self.projection}, fields

    @classmethod
    def parse(cls, arrays: Arrays, fields: dict[str, Any]) -> Self:
        preparation, window = Preparation(**fields["preparation"]), Window(**fields["window"])
        require(0 < preparation.height < 1000, 0 < window.shift <= window.width < 1000)
        require(0 <= preparation.stroke_pitch < 1000)
        extractor = cls(preparation, window, arrays["feature_mean"], arrays["projection"])
        require(np.isfinite(extractor(np.zeros((preparation.height, window.width), np.uint8))))
        return extractor


class Features:
    """Those of the usable lines of a data directory."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with read_arrays(path / _INDEX) as (arrays, fields):
            self.extractor = Extractor.parse(arrays, fields)
            self.keys, self.texts = (arrays[n].tobytes().decode().split("\n") for n in ("keys", "texts"))
            self.first = arrays["first"]  # each line's first frame, and one past the last
        self.digest = zlib.crc32(b"".join(arrays[name].tobytes() for name in ("keys", "texts", "first")))
        shape = int(self.first[-1]), self.extractor.dimensions
        if (path / _VALUES).stat().st_size != 2 * shape[0] * shape[1]:
            raise SatrError(path / _VALUES, "is cut short or damaged.", WAY_OUT)
        self.values = np.asarray(np.memmap(path / _VALUES, np.float16, "r", shape=shape))

    def __len__(self) -> int:
        return len(self.keys)

    def require_extractor(self, extractor: Extractor) -> None:
        if not np.array_equal(extractor.projection, self.extractor.projection):
            raise SatrError(
                self.path, "are not the features that the model was trained on.", "Train from the start."
            )

    def span(self, line: int) -> slice:
        return slice(self.first[line], self.first[line + 1])

    def __getitem__(self, line: int) -> Floats:
        return self.values[self.span(line)].astype(np.float32)


def write_features(
    data_dir: Path, preparation: Preparation, window: Window, dimensions: int, path: Path, jobs: int
) -> None:
    lines, kept, first = read_data_dir(data_dir), [], [0]
    sample = [prepare_line(preparation, line)[0] for line in lines[:: len(lines) // _SAMPLE + 1]]
    if not any(image.size for image in sample):
        raise SatrError(
            data_dir, "has no line that can be used.", f"Run utils/validate_data_dir.sh {data_dir}."
        )
    extractor = Extractor.estimate(preparation, window, filter(np.size, sample), dimensions)
    with atomic_directory(path, _INDEX) as fresh, (fresh / _VALUES).open("wb") as file:
        results = track(parallel_map(partial(_extract, extractor), lines, jobs), "Features", len(lines))
        for line, (values, fault) in zip(lines, results, strict=True):
            if fault:
                logger.warning(f'line "{line.key}" is left out: {fault}')
                continue
            file.write(values.astype(np.float16).tobytes())
            kept.append(line)
            first.append(first[-1] + len(values))
        write_index(fresh, extractor, [line.key for line in kept], [line.text for line in kept], first)
    logger.info(f"{path}: {first[-1]:,} frames of {extractor.dimensions} features, from {len(kept):,} lines.")


def write_index(
    path: Path, extractor: Extractor, keys: list[str], texts: list[str], first: list[int]
) -> None:
    # As arrays, since the file's metadata may not pass 100 MB.
    rows = {"keys": "\n".join(keys), "texts": "\n".join(texts)}
    lines = {name: np.frombuffer(text.encode(), np.uint8) for name, text in rows.items()}
    arrays, fields = extractor.stored()
    write_arrays(path / _INDEX, {**arrays, **lines, "first": np.array(first)}, fields)


def _extract(extractor: Extractor, line: Utterance) -> tuple[Floats, str]:
    image, fault = prepare_line(extractor.preparation, line)
    return extractor(image), fault
