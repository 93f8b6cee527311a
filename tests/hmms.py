"""Small HMMs, and frames drawn from them, for the tests of satr.hmm."""

from dataclasses import replace

import numpy as np

from satr.graph.hclg import write_hclg
from satr.graph.stored import Graph
from satr.hmm.cloning import cloned
from satr.hmm.features import Extractor, Window, write_index
from satr.hmm.mixtures import Mixtures
from satr.hmm.model import Hmm
from satr.hmm.statistics import Lines
from satr.hmm.tying import Tying
from satr.image.preparation import Preparation

DIMENSIONS = 3
EXTRACTOR = Extractor(
    Preparation(8), Window("pixels", 2, 1), np.zeros(16, np.float32), np.eye(16, DIMENSIONS, dtype=np.float32)
)


def random_mixtures(random, sizes, dimensions=DIMENSIONS, spread=2):
    first = np.r_[0, np.cumsum(sizes)].astype(np.int32)
    weights = np.concatenate([random.dirichlet(np.full(size, 5)) for size in sizes])
    means, variances = (
        random.normal(0, spread, (first[-1], dimensions)),
        random.uniform(0.3, 1, (first[-1], dimensions)),
    )
    return Mixtures(first, *(x.astype(np.float32) for x in (weights, means, variances)))


def random_hmm(labels, seed=0, is_paired=False, in_context=False, densities=2, spread=2):
    """In context, each label has other mixtures for each of some random contexts."""
    random = np.random.default_rng(seed)
    positions = random.integers(1, 3 if is_paired else 5, len(labels))
    moves = np.log(random.dirichlet([4, 4, 2], positions.sum())).astype(np.float32)
    flat = Mixtures.flat(positions.sum(), DIMENSIONS)
    model = Hmm(EXTRACTOR, labels, Tying.independent(positions), flat, moves, is_paired)
    if in_context:
        counts = (random.random((len(labels),) * 3) < 0.2).astype(np.int32)
        counts[0], counts[:, 0, 0] = 0, 1
        model = cloned(model, counts, np.arange(len(labels)), np.arange(len(labels)))
    return replace(model, mixtures=random_mixtures(random, [densities] * len(model.mixtures), spread=spread))


def drawn_frames(model, text, random, each=(1, 4)):
    """Each state of the text gets a number of frames from the range `each`."""
    mixtures = model.chain(model.labels.encode(text)).mixtures
    own = np.repeat(mixtures, random.integers(*each, len(mixtures)))
    densities = model.mixtures.first[own] + random.integers(model.mixtures.sizes[own])
    return random.normal(model.mixtures.means[densities], model.mixtures.variances[densities] ** 0.5).astype(
        "f4"
    )


def training_lines(folder, labels, texts, frames, **options):
    first = [0, *np.cumsum([len(own) for own in frames])]
    write_index(folder, EXTRACTOR, [f"line{n}" for n in range(len(texts))], texts, first)
    (folder / "features.bin").write_bytes(np.vstack(frames).astype(np.float16).tobytes())
    return Lines(folder, labels, **options)


def build_graph(lang, model, directory):
    topology = model.topology
    write_hclg(lang, model.labels, model.tying.contexts, topology.table, topology.transitions, directory)
    return Graph.open(directory, model.labels, topology.transitions)
