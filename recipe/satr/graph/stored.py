"""A graph directory, opened for decoding. That needs no OpenFst."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from satr.base.errors import SatrError
from satr.base.files import read_record
from satr.graph.constfst import ConstFst
from satr.graph.symbols import read_symbols
from satr.graph.transitions import Transitions
from satr.script.labelset import LabelSet

GRAPH_VERSION = 1
REBUILD = "Stage 5 builds a graph."


@dataclass(frozen=True)
class Graph:
    directory: Path
    fst: ConstFst
    words: list[str]
    labels: LabelSet
    transitions: Transitions | None = None  # an HMM's input symbols; under CTC they are the labels

    @classmethod
    def open(cls, directory: Path, labels: LabelSet, transitions: Transitions | None = None) -> Self:
        """`labels` and `transitions` are those of the model that is to use it."""
        fields = read_record(directory / "graph.json", GRAPH_VERSION, REBUILD)
        if (digest := fields.get("labels")) != labels.digest:
            cause = f"was built for another model: its labels hash to {digest}, not {labels.digest}."
            raise SatrError(directory, cause, "Build a graph from this model's labels.txt: stages 4 and 5.")
        if fields.get("transitions") != (transitions.digest if transitions else None):
            builder = "satr hmm graph" if transitions else "satr graph"
            cause = "was built for another model: it has the same labels, but other states."
            raise SatrError(directory, cause, f"Build a graph for this one with {builder}.")
        words = read_symbols(directory / "words.txt")
        if len(words) != fields.get("words"):
            raise SatrError(directory / "words.txt", "is cut short, or belongs to another graph.", REBUILD)
        fst = ConstFst.map(directory / ("HCLG.fst" if transitions else "HLG.fst"), REBUILD)
        return cls(directory, fst, words, labels, transitions)
