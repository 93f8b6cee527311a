"""A model whose states are tied by trees, from an alignment with no contexts."""

import logging
from dataclasses import asdict, replace
from itertools import count
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record
from satr.base.graphviz import quoted
from satr.hmm.cloning import cloned, count_contexts, neighbour_names
from satr.hmm.mixtures import Mixtures
from satr.hmm.model import Hmm
from satr.hmm.statistics import Lines
from satr.hmm.storage import Doubles, Ints
from satr.hmm.tree import AFTER, BEFORE, Node, Outline, Question, grow_trees
from satr.hmm.tying import Tying
from satr.script.labelset import LabelSet
from satr.script.shapes import read_classes

logger = logging.getLogger(__name__)

Trees = dict[str, list[Outline]]  # for each label, one for each of its positions

_VERSION = 1
_WAY_OUT = "local/run_cart_hybrid.sh grows trees for its two CART systems."


def read_questions(path: Path, labels: LabelSet) -> list[Question]:
    names = neighbour_names(labels)
    classes = {name: own for name, own in read_classes(path, names).items() if own}
    if not classes:
        raise SatrError(path, "has no class that holds any of the labels.", "See conf/classes/lossy.toml.")
    members = {name: np.array([label in own for label in names]) for name, own in classes.items()}
    return [Question(side, name, own) for name, own in members.items() for side in (BEFORE, AFTER)]


def tied_by_trees(
    model: Hmm, lines: Lines, alignment: Ints, questions: list[Question], leaves: int, least_frames: float
) -> tuple[Hmm, Trees]:
    """Each leaf gets one Gaussian."""
    labels, dimensions = len(model.labels), model.extractor.dimensions
    counts, own_class = count_contexts(lines), np.arange(labels)
    untied = cloned(
        replace(model, mixtures=Mixtures.flat(len(model.mixtures), dimensions)), counts, own_class, own_class
    )
    sums = _sums_along(untied, lines, alignment)

    forest = []
    for label in range(labels):
        contexts = np.argwhere(counts[label])
        states = untied.tying.table(label)[contexts[:, BEFORE], contexts[:, AFTER]]
        forest.append([Node(contexts, sums[position]) for position in states.T])
    roots = [root for own in forest for root in own]
    if leaves <= len(roots):
        logger.warning(
            f"No context is used: {leaves:,} leaves are asked for, and there are {len(roots):,} roots."
        )
    grow_trees(roots, questions, leaves, least_frames)

    numbers, shown = count(), count()
    tying = Tying.from_tables(np.dstack([root.table(labels, numbers) for root in own]) for own in forest)
    tied = np.array([leaf.sums.sum(0) for root in roots for leaf in root.leaves()])
    logger.info(f"Tied {len(sums):,} states into {len(tied):,} leaves.")
    trees = {
        n: [Outline.of(root, shown) for root in own]
        for n, own in zip(model.labels.labels, forest, strict=True)
    }
    return replace(
        model, tying=tying, mixtures=Mixtures.flat(len(tied), dimensions).estimated(tied, 1)
    ), trees


def _sums_along(model: Hmm, lines: Lines, alignment: Ints) -> Doubles:
    sums = model.mixtures.no_statistics()
    for line, chain, path in lines.along(model, alignment):
        frames, weights = np.arange(len(path), dtype=np.int32), np.ones(len(path), np.float32)
        model.mixtures.scorer.accumulate(lines.features[line], frames, chain.mixtures[path], weights, sums)
    return sums


def write_trees(directory: Path, trees: Trees) -> None:
    fields = {label: [asdict(tree) for tree in own] for label, own in trees.items()}
    write_record(directory / "trees.json", _VERSION, {"trees": fields})


def read_trees(directory: Path) -> Trees:
    fields = read_record(directory / "trees.json", _VERSION, _WAY_OUT)
    try:
        return {label: [Outline.parse(tree) for tree in own] for label, own in fields["trees"].items()}
    except (KeyError, TypeError, AttributeError) as error:
        raise SatrError(directory / "trees.json", f"is damaged ({error}).", _WAY_OUT) from error


def drawn(label: str, trees: list[Outline]) -> str:
    """In Graphviz's dot language, as Figure 5."""
    lines = [f"label [label={quoted(label)}, shape=plaintext, fontsize=24]"]
    for position, tree in enumerate(trees, 1):
        lines += [f'label -> p{position} [label="position {position}"]', *tree.dot(f"p{position}")]
    return "digraph {\n" + "\n".join(lines) + "\n}\n"
