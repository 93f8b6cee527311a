"""What reading needs of an optical model, and the one place where it is loaded."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.formats.matrices import Frames
from satr.graph.transitions import Transitions
from satr.hmm.system import HmmSystem, is_hmm
from satr.image.opening import Pixels
from satr.image.preparation import Preparation
from satr.optical.priors import Priors
from satr.script.labelset import LabelSet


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


def load_model(directory: Path) -> Model:
    return HmmSystem(directory) if is_hmm(directory) else _Network(directory)


def own_graph(model: Path) -> Path | None:
    """The one to use if none is named. CTC needs none."""
    if is_hmm(model) and not (model / "graph").is_dir():
        raise SatrError(
            model, "is an HMM, which cannot read without a graph.", "Run satr hmm graph, and name it."
        )
    return model / "graph" if is_hmm(model) else None


class _Network:
    transitions = None

    def __init__(self, directory: Path) -> None:
        from satr.train.model import OpticalModel  # and with it torch, which takes a second

        self._directory, self._model = directory, OpticalModel.load(directory)
        self.labels, self.preparation = self._model.labels, self._model.spec.image

    def log_posteriors(self, images: Iterable[Pixels]) -> Iterator[Frames]:
        return self._model.log_posteriors(images)

    def log_priors(self, kind: str) -> NDArray[np.float32]:
        return Priors.read(self._directory, self.labels).log(kind)
