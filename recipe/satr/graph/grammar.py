"""G: a back-off n-gram model, or a closed list of names, as an FST."""

from collections.abc import Iterable, Sequence

import numpy as np
import pynini
import pywrapfst

from satr.graph.constfst import ARC, STATE, ConstFst
from satr.graph.symbols import BACKOFF
from satr.graph.topology import add_arc
from satr.lm.automaton import Automaton
from satr.lm.model import EOS


def make_g(model: Automaton, words: Sequence[str]) -> pynini.Fst:
    """An acceptor of `words`, but for #0:epsilon on the back-off arcs, which keeps L∘G determinisable.

    The model's other words are left out.
    """
    number = {word: n for n, word in enumerate(words)}
    label = np.array([0 if word == BACKOFF else number.get(word, 0) for word in model.words], np.int32)[
        model.word
    ]
    count = len(model.backoff_state)
    source = np.repeat(np.arange(count), np.diff(model.first_arc))
    kept, ends = label > 0, model.word == EOS

    arcs = np.zeros(kept.sum() + count - 1, ARC)
    word_arcs, backoff_arcs = arcs[: kept.sum()], arcs[kept.sum() :]
    word_arcs["input"] = word_arcs["output"] = label[kept]
    word_arcs["cost"], word_arcs["next_state"] = model.cost[kept], model.next_state[kept]
    backoff_arcs["input"] = number[BACKOFF]
    backoff_arcs["cost"], backoff_arcs["next_state"] = model.backoff_cost[1:], model.backoff_state[1:]
    sources = np.concatenate([source[kept], np.arange(1, count)])

    states = np.zeros(count, STATE)
    states["final"] = np.inf
    states["final"][source[ends]] = model.cost[ends]
    states["arcs"] = np.bincount(sources, minlength=count)
    states["first_arc"] = states["arcs"].cumsum() - states["arcs"]
    states["epsilons"][1:, 1] = 1
    stored = ConstFst(model.start, states, arcs[sources.argsort(kind="stable")])
    return (
        pynini.Fst.from_pywrapfst(pywrapfst.Fst.read_from_string(stored.to_bytes()))
        .connect()
        .arcsort("ilabel")
    )


def make_names_g(names: Iterable[Sequence[str]], words: Sequence[str]) -> pynini.Fst:
    """An acceptor of exactly one of `names`, each a sequence of `words`. None has a cost."""
    number = {word: n for n, word in enumerate(words)}
    g = pynini.Fst()
    g.set_start(g.add_state())
    branches: dict[tuple[int, str], int] = {}
    for name in names:
        state = g.start()
        for word in name:
            if (state, word) not in branches:
                branches[state, word] = g.add_state()
                add_arc(g, state, number[word], number[word], branches[state, word])
            state = branches[state, word]
        g.set_final(state)
    return g.minimize().arcsort("ilabel")
