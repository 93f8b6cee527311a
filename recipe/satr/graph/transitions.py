"""The input symbols of an HMM's graph. Each is a frame in a tied state, and the move that follows it."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


class Move(IntEnum):
    """Those of a Bakis model. The value is the number of states that it goes on."""

    LOOP = 0
    NEXT = 1
    SKIP = 2


@dataclass(frozen=True)
class Transitions:
    """As Kaldi's transition ids. Number k is the column k of the frame scores, and the FST label k + 1."""

    label: NDArray[np.int32]  # its place in the label set; the blank is the line's margin
    move: NDArray[np.int32]
    leaves: NDArray[np.bool_]  # whether the move leaves the label
    digest: str  # of the topology and the tying, which a graph must share with its model

    def __len__(self) -> int:
        return len(self.label)

    def fields(self) -> dict[str, Any]:
        """For JSON, on few lines."""
        arrays = {"label": self.label, "move": self.move, "leaves": self.leaves.astype(int)}
        return {name: " ".join(map(str, array)) for name, array in arrays.items()} | {"digest": self.digest}

    @classmethod
    def parse(cls, fields: dict[str, Any], labels: int) -> Self:
        """Raises KeyError, TypeError or ValueError if they are damaged."""
        label, move, leaves = np.array([str(fields[n]).split() for n in ("label", "move", "leaves")], int)
        if not ((label >= 0) & (label < labels) & (move >= Move.LOOP) & (move <= Move.SKIP)).all():
            raise ValueError("a transition is out of range")
        return cls(label.astype(np.int32), move.astype(np.int32), leaves > 0, str(fields["digest"]))
