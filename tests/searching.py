"""Small graphs and frames for the tests of graph and search."""

import itertools

import numpy as np
import pynini

from satr.decode.decoder import Decoder
from satr.graph.lang import write_graph, write_lang
from satr.graph.stored import Graph
from satr.lattice.settings import Beams, Weights
from satr.lm.arpa import write_arpa
from satr.lm.estimation import estimate
from satr.lm.text import Text
from satr.lm.vocabulary import make_vocabulary

WIDE = Beams(beam=1000, lattice_beam=12, max_active=10**6)
PLAIN = Weights(lm_weight=1, penalty=0, alpha=0)


def write_lm(path, sentences, order):
    text = Text.from_lines(sentences)
    words = sorted({word for sentence in sentences for word in sentence.split()})
    write_arpa(estimate(text, make_vocabulary(words), order, "wb-interp"), path)
    return path


def build(folder, labels, sentences, order=2):
    """Leaves lm.arpa, lang and graph in the folder."""
    write_lang(labels, write_lm(folder / "lm.arpa", sentences, order), folder / "lang")
    write_graph(folder / "lang", folder / "graph")
    return Graph.open(folder / "graph", labels)


def decode(graph, frames, weights=PLAIN, beams=WIDE):
    return Decoder(graph, np.zeros(len(graph.labels), np.float32), weights, beams).decode("line", frames)


def random_frames(seed, count, labels, spread=2):
    logits = np.random.default_rng(seed).normal(0, spread, (count, len(labels)))
    return (logits - np.log(np.exp(logits).sum(1, keepdims=True))).astype(np.float32)


def sure_frames(outputs, labels, sureness=0.999):
    frames = np.full((len(outputs), len(labels)), (1 - sureness) / (len(labels) - 1))
    frames[range(len(outputs)), outputs] = sureness
    return np.log(frames).astype(np.float32)


def with_blanks(outputs):
    return [k for output in outputs for k in (output, 0)]


def collapse(outputs):
    return tuple(k for k, _ in itertools.groupby(outputs) if k)


def frames_fst(frames):
    """An acceptor with an arc for each label of each frame."""
    fst = pynini.Fst()
    fst.add_states(len(frames) + 1)
    fst.set_start(0)
    fst.set_final(len(frames))
    for (t, k), score in np.ndenumerate(frames):
        fst.add_arc(t, pynini.Arc(k + 1, k + 1, -float(score), t + 1))
    return fst


def paths(fst):
    """The input labels, the output labels and the cost of each path of an acyclic FST."""
    if not fst.num_states():
        return
    found = fst.paths()
    while not found.done():
        yield (
            tuple(filter(None, found.ilabels())),
            tuple(filter(None, found.olabels())),
            float(found.weight()),
        )
        found.next()
