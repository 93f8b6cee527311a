"""One Viterbi pass against kaldi-hmm-gmm's: the same mixtures, frames and beams, one thread each.

Usage: python -m tests.benchmarks.alignment_speed MODEL FEATURES [--lines N]

Our time includes building each line's chain. Kaldi's graphs are built beforehand, and not timed.
kaldi-hmm-gmm 1.1.4 takes only the graphs of an older kaldifst than the tests need, so put one first:

    pip install --no-deps --target build/kaldifst kaldifst==1.7.17
    export PYTHONPATH=build/kaldifst
"""

import argparse
import time
from dataclasses import asdict
from functools import partial
from pathlib import Path

import kaldi_hmm_gmm as kaldi
import kaldifst
import numpy as np

from satr.hmm.alignment import BEAMS, UnalignedError, align_gmm
from satr.hmm.model import Hmm
from satr.hmm.statistics import Lines
from tests.kaldi_gmm import kaldi_gmm

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("model", type=Path)
parser.add_argument("features", type=Path)
parser.add_argument("--lines", type=int, default=500)
options = parser.parse_args()

model = Hmm.load(options.model)
lines, theirs = Lines(options.features, model.labels), kaldi_gmm(**asdict(model.mixtures))
work = [(lines.spelling(n), lines.features[n]) for n in range(min(options.lines, len(lines.features)))]


def kaldi_graph(spelling):
    """An input label is a mixture plus one, as Kaldi's unmapped decodable wants it."""
    chain, graph = model.chain(spelling), kaldifst.StdVectorFst()
    graph.start = graph.add_state()
    for _ in chain.mixtures:
        graph.set_final(state=graph.add_state(), weight=np.inf)
    graph.set_final(state=len(chain.mixtures), weight=0)
    for state, move in np.argwhere(np.isfinite(chain.moves)).tolist():
        arc = kaldifst.StdArc(
            int(chain.mixtures[state]) + 1, 0, -float(chain.moves[state, move]), state + move
        )
        graph.add_arc(state=state, arc=arc)
    return graph


def align_ours(spelling, frames):
    chain = model.chain(spelling)
    try:
        found = align_gmm(model.mixtures.scorer, frames, chain)
    except UnalignedError:
        return []
    return chain.mixtures[found.states]


def align_kaldis(graph, frames):
    decodable = kaldi.DecodableAmDiagGmmUnmapped(theirs, frames)
    *_, path, _ = kaldi.align_utterance_wrapper(
        kaldi.AlignConfig(*BEAMS), "line", 1, graph, decodable, 0, 0, 0, 0, 0
    )
    return path


def timed(calls):
    started = time.process_time()
    paths = [call() for call in calls]
    return time.process_time() - started, paths


ours = [partial(align_ours, *line) for line in work]
kaldis = [partial(align_kaldis, kaldi_graph(spelling), frames) for spelling, frames in work]
rounds = [(timed(ours), timed(kaldis)) for _ in range(3)]
(our_time, our_paths), (their_time, their_paths) = (
    min(own, key=lambda r: r[0]) for own in zip(*rounds, strict=True)
)
same = sum(list(a) == [k - 1 for k in b] for a, b in zip(our_paths, their_paths, strict=True))
print(f"{len(model.mixtures):,} mixtures, {len(model.mixtures.weights):,} densities.")
print(f"{same} of {len(work)} paths are equal.")
print(f"Lines/s: satr {len(work) / our_time:.0f}, Kaldi {len(work) / their_time:.0f}.")
print(f"{their_time / our_time:.1f} times as fast.")
