"""What reading needs of an optical model, and the one place where it is loaded."""

from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.formats.matrices import Frames
from satr.graph.transitions import Transitions
from satr.hmm.storage import is_hmm
from satr.image.opening import Pixels
from satr.image.preparation import Preparation
from satr.optical.priors import Priors
from satr.optical.reader import NetworkReader
from satr.optical.stored import StoredModel
from satr.script.labelset import LabelSet

if TYPE_CHECKING:
    from satr.train.model import OpticalModel


class Scorer(Protocol):
    preparation: Preparation

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        """Those of each prepared image, in order, spread evenly over its width. With no width it has none."""


class Model(Scorer, Protocol):
    labels: LabelSet

    @property
    def transitions(self) -> Transitions | None:
        """The columns of an HMM's scores. A CTC model's are its labels."""

    def log_priors(self, kind: str) -> NDArray[np.float32]:
        """`kind` is that of the weights: "mean" or "blank"."""


def load_model(directory: Path, use_gpu: bool = False) -> Model:
    """A network needs no torch, unless it is to use a GPU and there is one."""
    if is_hmm(directory):
        from satr.hmm.system import HmmSystem

        return HmmSystem(directory)
    return _Network(directory, use_gpu and _may_have_gpu())


def own_graph(model: Path) -> Path | None:
    """The one to use if none is named. CTC needs none."""
    if is_hmm(model) and not (model / "graph").is_dir():
        raise SatrError(
            model, "is an HMM, which cannot read without a graph.", "Run satr hmm graph, and name it."
        )
    return model / "graph" if is_hmm(model) else None


def _may_have_gpu() -> bool:
    """Told without torch, which takes seconds to import: by the devices of NVIDIA, AMD and WSL."""
    return any(Path("/dev", name).exists() for name in ("nvidiactl", "kfd", "dxg")) and bool(
        find_spec("torch")
    )


class _Network:
    transitions = None

    def __init__(self, directory: Path, in_torch: bool) -> None:
        self._reader: NetworkReader | OpticalModel
        if in_torch:
            from satr.train import model

            self._reader = model.OpticalModel.load(directory)
        else:
            self._reader = NetworkReader.on_cpu(StoredModel.load(directory))
        self._directory, self.labels, self.preparation = (
            directory,
            self._reader.labels,
            self._reader.spec.image,
        )

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        return self._reader.log_posteriors(images)

    def log_priors(self, kind: str) -> NDArray[np.float32]:
        return Priors.read(self._directory, self.labels).log(kind)
