"""Small automata in Graphviz's dot language, and the part of a large L or G that some words use."""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pynini

from satr.base.errors import SatrError
from satr.base.graphviz import FONT, quoted
from satr.graph.fstfile import count_arcs, read_fst
from satr.graph.symbols import read_symbols
from satr.graph.topology import add_arc
from satr.script.normalise import normalise

MAX_ARCS = 300  # beyond this nobody can read the drawing, and dot may take minutes

_SIGNS = {"<eps>": "ε", "<blank>": "∅", "<space>": "␣"}
_WAY_OUT = "Stage 4 makes a lang directory."


class Arc(NamedTuple):
    source: int
    target: int
    label: str
    is_bold: bool = False


def draw_lang(lang: Path, name: str, only: Sequence[str] = ()) -> str:
    """The dot source of "L" or "G": whole, or just the paths whose words are all among `only`."""
    path, words = lang / f"{name}.fst", read_symbols(lang / "words.txt")
    inputs = read_symbols(lang / "phones.txt") if name == "L" else words
    fst = read_fst(path, len(inputs), len(words), _WAY_OUT)
    if only:
        fst = fst.arcsort("olabel") @ _any_sequence(lang / "words.txt", words, only)
    require_small(path, count_arcs(fst), 'Choose a few words, with --only "WORD WORD".')

    def label(arc: pynini.Arc) -> str:
        read, written = shown(inputs[arc.ilabel]), shown(words[arc.olabel])
        return _with_cost(
            read if name == "G" and read == written else f"{read} : {written}", float(arc.weight)
        )

    arcs = [Arc(state, arc.nextstate, label(arc)) for state in fst.states() for arc in fst.arcs(state)]
    costs = {state: float(fst.final(state)) for state in fst.states()}
    finals = {state: _with_cost(str(state), cost) for state, cost in costs.items() if cost < math.inf}
    return dot_source(fst.start(), arcs, finals)


def require_small(place: Path | str, arcs: int, way_out: str) -> None:
    if not 0 < arcs <= MAX_ARCS:
        raise SatrError(place, f"has {arcs:,} arcs to draw, and a drawing takes 1 to {MAX_ARCS}.", way_out)


def shown(symbol: str) -> str:
    """Between left-to-right marks, or an Arabic word would change places with what follows it."""
    return _SIGNS.get(symbol) or (symbol if symbol.isascii() else f"\u200e{symbol}\u200e")


def dot_source(start: int, arcs: Iterable[Arc], finals: Mapping[int, str], direction: str = "LR") -> str:
    """As OpenFst draws: the start is bold, and a final state has two rings. `finals` gives their labels."""
    lines = [
        f"rankdir={direction} nodesep=0.2 ranksep=0.3",
        f'node [shape=circle fontname="{FONT},sans-serif" fontsize=10 width=0.35 margin=0.02]',
        f'edge [fontname="{FONT},sans-serif" arrowsize=0.7 color=gray45]',
        f"{start} [penwidth=2.5]",
        *(f"{state} [shape=doublecircle label={quoted(label)}]" for state, label in finals.items()),
    ]
    for arc in arcs:
        look = ' penwidth=2.5 color="#1f5fbf" weight=20' if arc.is_bold else ""
        lines.append(f"{arc.source} -> {arc.target} [label={quoted(arc.label)}{look}]")
    return "digraph {\n" + "".join(f"  {line}\n" for line in lines) + "}\n"


def _with_cost(label: str, cost: float) -> str:
    return f"{label} / {cost:.2f}" if cost else label


def _any_sequence(place: Path, words: list[str], chosen: Sequence[str]) -> pynini.Fst:
    loop = pynini.accep("")
    for word in dict.fromkeys(map(normalise, chosen)):
        if word not in words[1:]:
            raise SatrError(place, f'has no "{word}".', "Name its tokens: for an open vocabulary, pieces.")
        add_arc(loop, 0, words.index(word), words.index(word), 0)
    return loop
