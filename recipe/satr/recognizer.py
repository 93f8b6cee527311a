"""Line images to text, by the same steps as the recipe's."""

from collections.abc import Iterable, Iterator
from itertools import tee
from pathlib import Path

import numpy as np

from satr.corpus.images import Pixels
from satr.errors import SatrError
from satr.graph.stored import Graph
from satr.optical.model import OpticalModel
from satr.optical.priors import Priors
from satr.search.decoder import Decoder
from satr.search.frames import Frames
from satr.search.greedy import greedy_text
from satr.search.paths import PathReader
from satr.search.rescoring import Rescorer
from satr.search.settings import Beams, Weights


class Recognizer:
    """Greedy with no graph. With one, it uses the weights that stage 7 stored there."""

    def __init__(self, model: Path, graph: Path | None = None, lm: Path | None = None) -> None:
        self._model = OpticalModel.load(model)
        self._decoder, self._rescorer = None, None
        if graph:
            labels, stored = self._model.labels, graph / "weights.json"
            opened = Graph.open(graph, labels)
            weights = Weights.read(stored) if stored.exists() else Weights()
            log_priors = Priors.read(model, labels).log(weights.priors)
            self._decoder = Decoder(opened, log_priors, weights, Beams() if lm else Beams(lattice_beam=0))
            self._reader = PathReader(opened.words, labels, log_priors, weights)
            self._rescorer = Rescorer(lm, opened.words, weights, Beams.lattice_beam) if lm else None

    def read(self, paths: Iterable[str]) -> Iterator[tuple[str, str | SatrError]]:
        """Each path with its text, or with why it cannot be read."""
        lines, again = tee(map(self._prepare, paths))
        posteriors = self._model.log_posteriors(image for _, image, _ in again)
        for frames, (path, _, error) in zip(posteriors, lines, strict=True):
            yield path, error or self._text(path, frames)

    def _prepare(self, path: str) -> tuple[str, Pixels, SatrError | None]:
        try:
            return path, self._model.spec.image.read(Path(path)), None
        except SatrError as error:
            return path, np.zeros((0, 0), np.uint8), error

    def _text(self, key: str, frames: Frames) -> str:
        if not self._decoder:
            return greedy_text(frames, self._model.labels)
        lattice = self._decoder.decode(key, frames)
        if self._rescorer:
            ((_, lattice),) = self._rescorer.rescore([(key, lattice)])
        return self._reader.text(self._reader.nbest(lattice, self._decoder.weights, 1)[0])
