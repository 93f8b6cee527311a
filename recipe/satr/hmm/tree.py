"""CART: trees of questions about a label's neighbours, whose leaves are tied states (Hamdani 2014, III)."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from satr.base.graphviz import quoted
from satr.hmm.mixtures import VARIANCE_FLOOR
from satr.hmm.storage import Doubles

BEFORE, AFTER = 0, 1


@dataclass(frozen=True)
class Question:
    side: int
    name: str
    members: NDArray[np.bool_]  # for each label

    def __str__(self) -> str:
        return f"Is the {('predecessor', 'successor')[self.side]} in {self.name}?"


@dataclass
class Node:
    contexts: NDArray[np.int64]  # the neighbours of those that reach it, as [context, side]
    sums: Doubles  # their frames, sums and sums of squares
    question: Question | None = None
    children: list["Node"] = field(default_factory=list)  # for yes, and for no
    gain: float = 0.0

    def leaves(self) -> Iterator["Node"]:
        if not self.children:
            yield self
        for child in self.children:
            yield from child.leaves()

    def table(self, labels: int, numbers: Iterator[int]) -> NDArray[np.int64]:
        """The leaf of any context, as [before, after]. Leaves take their numbers in order."""
        if not self.question:
            return np.full((labels, labels), next(numbers))
        yes, no = (child.table(labels, numbers) for child in self.children)
        return np.where(np.expand_dims(self.question.members, 1 - self.question.side), yes, no)


def log_likelihood(sums: Doubles) -> Doubles:
    """Of frames in their own Gaussian, less a constant for each frame. Its differences are equation 3."""
    frames, (linear, square) = sums[..., :1], np.split(sums[..., 1:] / np.maximum(sums[..., :1], 1), 2, -1)
    variances = square - linear**2
    floored = np.maximum(variances, VARIANCE_FLOOR)
    costs: Doubles = (frames * (np.log(floored) + variances / floored)).sum(-1)
    return -costs / 2


def grow_trees(
    roots: Sequence[Node], questions: Sequence[Question], leaves: int, least_frames: float
) -> None:
    """Split the leaf that gains most, in whichever tree, until there are that many in all."""
    members, sides = np.array([q.members for q in questions]), [q.side for q in questions]
    waiting: list[tuple[float, int, int, Node]] = []
    turn = count()

    def consider(node: Node) -> None:
        answers = np.take_along_axis(members, node.contexts.T[sides], 1)
        whole, yes = node.sums.sum(0), answers @ node.sums
        gains = log_likelihood(yes) + log_likelihood(whole - yes) - log_likelihood(whole)
        gains[np.minimum(yes[:, 0], whole[0] - yes[:, 0]) < least_frames] = 0
        if gains.max() > 0:
            heapq.heappush(waiting, (-gains.max(), next(turn), int(gains.argmax()), node))

    for root in roots:
        consider(root)
    for _ in range(leaves - len(roots)):
        if not waiting:
            break
        loss, _, best, node = heapq.heappop(waiting)
        yes = members[best, node.contexts[:, sides[best]]]
        node.question, node.gain = questions[best], -loss
        node.children = [Node(node.contexts[half], node.sums[half]) for half in (yes, ~yes)]
        for child in node.children:
            consider(child)


@dataclass(frozen=True)
class Outline:
    """A tree as it is shown."""

    text: str
    children: list["Outline"]

    @classmethod
    def of(cls, node: Node, numbers: Iterator[int]) -> Self:
        if not node.question:
            return cls(f"mixture {next(numbers)}: {node.sums[:, 0].sum():,.0f} frames", [])
        return cls(
            f"{node.question} Gain {node.gain:,.0f}", [cls.of(child, numbers) for child in node.children]
        )

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        return cls(str(fields["text"]), [cls.parse(child) for child in fields["children"]])

    def lines(self, lead: str, depth: int = 1) -> Iterator[str]:
        yield f"{lead}: {self.text}"
        for answer, child in zip(("yes", "no"), self.children, strict=False):
            yield from child.lines("  " * depth + answer, depth + 1)

    def dot(self, name: str) -> Iterator[str]:
        text = self.text.replace("? ", "?\n").replace(": ", "\n")
        yield f"{name} [label={quoted(text)}, shape={'box' if self.children else 'ellipse'}]"
        for answer, child in zip(("yes", "no"), self.children, strict=False):
            yield f"{name} -> {name}{answer[0]} [label={answer}]"
            yield from child.dot(name + answer[0])
