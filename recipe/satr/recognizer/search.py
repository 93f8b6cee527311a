"""From a line's frame scores to its text and words, by the same steps as the recipe's."""

from dataclasses import replace

from satr.bundle.manifest import Bundle
from satr.decode.decoder import Decoder
from satr.decode.greedy import greedy_text, greedy_words
from satr.formats.matrices import Frames
from satr.formats.page import Line
from satr.graph.stored import Graph
from satr.lattice.confidence import space_posteriors
from satr.lattice.paths import PathReader
from satr.lattice.rescoring import Rescorer
from satr.recognizer.models import Model

_PATHS_FOR_EACH_TEXT = 4  # an open vocabulary can split one text into pieces in several ways


class GreedySearch:
    def __init__(self, model: Model) -> None:
        self._labels = model.labels

    def __call__(self, place: str, frames: Frames, nbest: int, with_words: bool) -> Line:
        text = greedy_text(frames, self._labels)
        words = greedy_words(frames, self._labels) if with_words else ()
        return Line(text, tuple(words), ((text, -float(frames.max(1).sum())),)[:nbest])


class GraphSearch:
    """Through the bundle's graph, and then its rescoring model if it has one."""

    def __init__(self, model: Model, bundle: Bundle) -> None:
        assert bundle.graph
        graph, first = Graph.open(bundle.graph, model.labels, model.transitions), bundle.search_weights
        log_priors = model.log_priors(first.priors)
        self._decoder = Decoder(graph, log_priors, first, bundle.beams)
        self._reader = PathReader(graph.words, graph.labels, log_priors, first, graph.transitions)
        self._rescorer = bundle.lm and Rescorer(bundle.lm, graph.words, first, bundle.beams.lattice_beam)
        self._weights = bundle.weights

    def __call__(self, place: str, frames: Frames, nbest: int, with_words: bool) -> Line:
        decoder, reader, weights = self._decoder, self._reader, self._weights
        if not (with_words or nbest > 1 or self._rescorer or weights != decoder.weights):
            decoder = replace(decoder, beams=replace(decoder.beams, lattice_beam=0))  # the best path will do
        lattice = decoder.decode(place, frames)
        if self._rescorer:
            ((_, lattice),) = self._rescorer.rescore([(place, lattice)])
        costs: dict[str, float] = {}
        for path in reader.nbest(lattice, weights, _PATHS_FOR_EACH_TEXT * nbest if nbest > 1 else 1):
            cost = path.optical + weights.lm_weight * path.graph + weights.penalty * len(path.words)
            costs.setdefault(reader.text(path), cost)
            if len(costs) == nbest:
                break
        words = []
        if with_words:
            spaces = None if reader.transitions else space_posteriors(frames, reader.labels)
            words = reader.best_words(lattice, weights, spaces)
        return Line(next(iter(costs), ""), tuple(words), tuple(costs.items())[:nbest])
