"""Line images to text."""

from collections.abc import Iterable, Iterator
from functools import cache, partial
from itertools import repeat, tee

from satr.base.errors import SatrError
from satr.bundle.shipped import ARABIC, URDU_OPEN, shipped_path
from satr.formats.page import Line, Word
from satr.recognizer.language import by_language
from satr.recognizer.models import load_model
from satr.recognizer.parts import Name, choose_parts, shipped_for, with_beams
from satr.recognizer.reader import BundleReader
from satr.recognizer.stream import LINES_AHEAD, Grey, LineImage, in_threads, score_lines

__all__ = ["ReadWord", "Reading", "Recognizer"]

# What is read has the types of any line and any word.
Reading, ReadWord = Line, Word

_HMM_LINES_AHEAD = 4  # the scores of one take megabytes


class Recognizer:
    """Reads with a bundle's graph, rescoring model, weights and beams, unless others are named.

    With no model, each line is read as Arabic or as Urdu, whichever it is.
    A plain model directory is read greedily if no graph is named, but an HMM takes the graph in it.
    """

    def __init__(
        self,
        model: Name | None = None,
        graph: Name | None = None,
        lm: Name | None = None,
        weights: Name | None = None,
        *,
        greedy: bool = False,
        beam: float | None = None,
        lattice_beam: float | None = None,
        max_active: int | None = None,
    ) -> None:
        def load(name: Name) -> BundleReader:
            bundle = choose_parts(name, graph, lm, weights, greedy)
            bundle = with_beams(bundle, beam=beam, lattice_beam=lattice_beam, max_active=max_active)
            return BundleReader(bundle, load_model(bundle.model))

        if model is None and (graph or lm or weights):
            model = shipped_for(graph)
        self._reader = load(shipped_path(ARABIC) if model is None else model)
        self._load_urdu = cache(partial(load, shipped_path(URDU_OPEN))) if model is None else None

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
        model, urdu = self._reader.model, self._load_urdu
        scored = score_lines(model, images)
        lines = by_language(scored, self._reader, urdu) if urdu else zip(repeat(self._reader), scored)
        ahead = _HMM_LINES_AHEAD if model.transitions else LINES_AHEAD
        return in_threads(lambda line: line[0].read(line[1], nbest, words), lines, ahead)

    def read(self, paths: Iterable[str]) -> Iterator[tuple[str, str | SatrError]]:
        """Each path with its text, or with why it cannot be read."""
        names, again = tee(paths)
        for result, path in zip(self.recognize_all(again, words=False), names, strict=True):
            yield path, result if isinstance(result, SatrError) else result.text
