"""Line images to text, by the same steps as the recipe's."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import tee
from os import PathLike
from pathlib import Path

from satr.base.errors import SatrError
from satr.bundle.shipped import SHIPPED, find_model
from satr.decode.decoder import Decoder
from satr.decode.greedy import greedy_text, greedy_words
from satr.formats.matrices import Frames
from satr.formats.page import Line, Word
from satr.graph.stored import Graph
from satr.lattice.confidence import space_posteriors
from satr.lattice.paths import PathReader
from satr.lattice.rescoring import Rescorer
from satr.lattice.settings import Beams, Weights
from satr.recognizer.boxes import word_boxes
from satr.recognizer.models import load_model, own_graph
from satr.recognizer.stream import LINES_AHEAD, Grey, LineImage, Prepared, in_threads, score_lines

__all__ = ["ReadWord", "Reading", "Recognizer"]

# What is read has the types of any line and any word.
Reading, ReadWord = Line, Word

_Path = str | PathLike[str]
_PATHS_FOR_EACH_TEXT = 4  # an open vocabulary can split one text into pieces in several ways
_HMM_LINES_AHEAD = 4  # the scores of one take megabytes


class Recognizer:
    """With no graph it is greedy, but an HMM takes the graph in its directory.

    With one, it uses the weights that the recipe tuned, or the file `weights`.
    """

    def __init__(
        self,
        model: _Path = SHIPPED,
        graph: _Path | None = None,
        lm: _Path | None = None,
        weights: _Path | None = None,
    ) -> None:
        model = find_model(model)
        self._model = load_model(model)
        graph = graph or own_graph(model)
        if not graph and (lm or weights):
            raise SatrError(lm or weights or "", "is of no use without a graph.", "Name a graph too.")
        self._decoder, self._rescorer = None, None
        if graph:
            opened = Graph.open(Path(graph), self._model.labels, self._model.transitions)
            first, self._weights = _tuned(model, Path(graph), bool(lm), weights)
            log_priors = self._model.log_priors(first.priors)
            self._decoder = Decoder(opened, log_priors, first, Beams())
            self._reader = PathReader(opened.words, opened.labels, log_priors, first, opened.transitions)
            self._rescorer = Rescorer(Path(lm), opened.words, first, Beams.lattice_beam) if lm else None

    def recognize(self, image: LineImage, *, nbest: int = 0) -> Line:
        """Read one line: a path, a Pillow image, or an array. Raises SatrError if it cannot be read."""
        (result,) = self.recognize_all([image], nbest=nbest)
        if isinstance(result, SatrError):
            raise result
        return result

    def recognize_all(
        self, images: Iterable[LineImage | Grey | SatrError], *, nbest: int = 0, words: bool = True
    ) -> Iterator[Line | SatrError]:
        """Read many, in order and in batches. One that cannot be read gives an error, which is not raised.

        Without `words` it is quicker.
        """
        if isinstance(images, str):
            raise TypeError("recognize_all takes several images, and recognize one")
        ahead = _HMM_LINES_AHEAD if self._model.transitions else LINES_AHEAD
        return in_threads(partial(self._reading, nbest, words), score_lines(self._model, images), ahead)

    def read(self, paths: Iterable[str]) -> Iterator[tuple[str, str | SatrError]]:
        """Each path with its text, or with why it cannot be read."""
        names, again = tee(paths)
        for result, path in zip(self.recognize_all(again, words=False), names, strict=True):
            yield path, result if isinstance(result, SatrError) else result.text

    def _reading(
        self, nbest: int, with_words: bool, scored: tuple[Prepared | SatrError, Frames]
    ) -> Line | SatrError:
        line, frames = scored
        if isinstance(line, SatrError):
            return line
        if not len(frames):
            return Line("", nbest=(("", 0.0),)[:nbest])
        if self._decoder:
            texts, words = self._search(self._decoder, line.place, frames, nbest, with_words)
        else:
            texts = {greedy_text(frames, self._model.labels): -float(frames.max(1).sum())}
            words = greedy_words(frames, self._model.labels) if with_words else []
        boxes = word_boxes(words, line) if words else []
        found = (replace(word, box=box) for word, box in zip(words, boxes, strict=True))
        return Line(next(iter(texts), ""), tuple(found), tuple(texts.items())[:nbest])

    def _search(
        self, decoder: Decoder, place: str, frames: Frames, nbest: int, with_words: bool
    ) -> tuple[dict[str, float], list[Word]]:
        """The best texts with their costs, and the words of the first."""
        if not (with_words or nbest > 1 or self._rescorer):
            decoder = replace(decoder, beams=Beams(lattice_beam=0))
        lattice, weights = decoder.decode(place, frames), self._weights
        if self._rescorer:
            ((_, lattice),) = self._rescorer.rescore([(place, lattice)])
        texts: dict[str, float] = {}
        for path in self._reader.nbest(lattice, weights, _PATHS_FOR_EACH_TEXT * nbest if nbest > 1 else 1):
            cost = path.optical + weights.lm_weight * path.graph + weights.penalty * len(path.words)
            texts.setdefault(self._reader.text(path), cost)
            if len(texts) == nbest:
                break
        if not with_words:
            return texts, []
        spaces = None if self._reader.transitions else space_posteriors(frames, self._model.labels)
        return texts, self._reader.best_words(lattice, weights, spaces)


def _tuned(model: Path, graph: Path, rescores: bool, named: _Path | None) -> tuple[Weights, Weights]:
    """The weights to search with, and those to choose the best path with. Stages 7 and 8 tune them."""
    first = Weights.read(graph / "weights.json") if (graph / "weights.json").exists() else Weights()
    kind = graph.resolve().name.removeprefix("graph") + "_blank" * (first.priors == "blank")
    stage_8 = model / f"decode{kind}_rescored_dev/weights.json"
    if not named and not (rescores and stage_8.exists()):
        return first, first
    last = Weights.read(Path(named or stage_8))
    return replace(first, priors=last.priors) if rescores else last, last
