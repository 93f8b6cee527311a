"""Reading prepared lines with a network that changes, and the priors that follow it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice, tee
from pathlib import Path
from statistics import median

import numpy as np

from satr.adaptation.lines import PreparedLine
from satr.bundle.manifest import Bundle
from satr.formats.matrices import Frames
from satr.formats.page import Line
from satr.optical.priors import Priors
from satr.recognizer.models import load_model
from satr.recognizer.search import GraphSearch, GreedySearch
from satr.recognizer.stream import in_threads
from satr.scoring.counts import character_errors, total
from satr.script.labelset import LabelSet

_BATCH = 64  # lines, so that a caller who is out of time can stop soon
_KAPPA = 0.8
# The old priors stand for the pen lines, and keep a label that the user's lines lack from a prior of zero.
_OLD_PRIORS = 0.25
_RARE = 1e-4  # the prior of a new label, until it has been measured
_FAIR_CER, _UNRELATED_CER = 25, 65  # two unrelated lines of Arabic differ by about 80
_SHORTEST_CHECKED = 10  # characters


class Reader:
    def __init__(self, bundle: Bundle) -> None:
        self._model = load_model(bundle.model, use_gpu=True)
        self._search = GraphSearch(self._model, bundle) if bundle.graph else GreedySearch(self._model)
        self._posteriors = np.zeros(len(self._model.labels))  # summed over all frames so far

    def read(self, lines: Iterable[PreparedLine]) -> Iterator[Line]:
        def search(scored: tuple[PreparedLine, Frames]) -> Line:
            return self._search(scored[0].name, scored[1], 0, True)

        remaining = iter(lines)
        while batch := list(islice(remaining, _BATCH)):
            yield from list(in_threads(search, zip(batch, self.score(batch), strict=True)))

    def score(self, lines: Sequence[PreparedLine]) -> list[Frames]:
        scores = list(self._model.log_posteriors(line.pixels for line in lines))
        self._posteriors += sum(np.exp(frames).sum(0, np.float64) for frames in scores)
        return scores

    def error_rate(self, lines: Sequence[PreparedLine]) -> float:
        pairs = zip(lines, self.read(lines), strict=True)
        return total(character_errors(line.text, reading.text) for line, reading in pairs).rate

    def mismatches(self, lines: Iterable[PreparedLine]) -> list[str]:
        """The names of those whose transcripts have nothing to do with their images, if most read well."""
        ours, again = tee(line for line in lines if len(line.text) >= _SHORTEST_CHECKED)
        pairs = zip(self.read(again), ours, strict=True)
        rates = {line.name: character_errors(line.text, reading.text).rate for reading, line in pairs}
        if not rates or median(rates.values()) > _FAIR_CER:
            return []
        return [name for name, rate in rates.items() if rate > _UNRELATED_CER]

    def priors(self, old: Priors) -> Priors:
        """From the lines that have been read or scored."""
        mean = self._posteriors / self._posteriors.sum()
        return replace(old, mean=(1 - _OLD_PRIORS) * mean + _OLD_PRIORS * old.mean)


def starting_priors(model: Path, labels: LabelSet) -> Priors:
    """The model's own, for `labels`, which may have more at their end. It need not have any."""
    if not (model / "priors.json").exists():
        others = len(labels) - 1
        return Priors(np.array([_KAPPA] + [(1 - _KAPPA) / others] * others), _KAPPA)
    old = Priors.read(model, LabelSet.read(model / "labels.txt"))
    mean = np.append(old.mean, [_RARE] * (len(labels) - len(old.mean)))
    return replace(old, mean=mean / mean.sum())
