"""Line images to text."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import tee

from satr.base.errors import SatrError
from satr.bundle.shipped import SHIPPED
from satr.formats.matrices import Frames
from satr.formats.page import Line, Word
from satr.recognizer.boxes import word_boxes
from satr.recognizer.models import load_model
from satr.recognizer.parts import Name, choose_parts, with_beams
from satr.recognizer.search import GraphSearch, GreedySearch
from satr.recognizer.stream import LINES_AHEAD, Grey, LineImage, Prepared, in_threads, score_lines

__all__ = ["ReadWord", "Reading", "Recognizer"]

# What is read has the types of any line and any word.
Reading, ReadWord = Line, Word

_HMM_LINES_AHEAD = 4  # the scores of one take megabytes


class Recognizer:
    """Reads with a bundle's graph, rescoring model, weights and beams, unless others are named.

    A plain model directory is read greedily if no graph is named, but an HMM takes the graph in it.
    """

    def __init__(
        self,
        model: Name = SHIPPED,
        graph: Name | None = None,
        lm: Name | None = None,
        weights: Name | None = None,
        *,
        greedy: bool = False,
        beam: float | None = None,
        lattice_beam: float | None = None,
        max_active: int | None = None,
    ) -> None:
        bundle = choose_parts(model, graph, lm, weights, greedy)
        self._bundle = with_beams(bundle, beam=beam, lattice_beam=lattice_beam, max_active=max_active)
        self._model = load_model(bundle.model)
        self._search = GraphSearch(self._model, self._bundle) if bundle.graph else GreedySearch(self._model)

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
        image, frames = scored
        if isinstance(image, SatrError):
            return image
        if not len(frames):
            return Line("", nbest=(("", 0.0),)[:nbest])
        line = self._search(image.place, frames, nbest, with_words)
        boxes = word_boxes(line.words, image) if line.words else []
        return replace(line, words=tuple(replace(w, box=b) for w, b in zip(line.words, boxes, strict=True)))
