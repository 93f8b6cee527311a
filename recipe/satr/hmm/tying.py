"""Which mixtures a label has between any two neighbours. "Before" and "after" are in reading order."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from satr.graph.neighbours import Contexts
from satr.hmm.storage import Arrays, Ints, require

NONE = -1


@dataclass(frozen=True)
class Tying:
    """A mixture belongs to one position of one label. The blank, which is the margin, has no contexts."""

    contexts: Contexts
    mixtures: Ints  # as [HMM, position], filled up with NONE

    @classmethod
    def from_tables(cls, tables: Iterable[np.ndarray]) -> Self:
        """Each label's table holds mixtures, as [label before, label after, position]."""
        before, after, cells = [], [], []
        hmms: list[np.ndarray] = []
        for table in tables:
            rows, row_of = _distinct(table)
            columns, column_of = _distinct(rows.swapaxes(0, 1))
            own, hmm_of = _distinct(columns.swapaxes(0, 1).reshape(-1, table.shape[2]))
            before.append(row_of)
            after.append(column_of)
            cells.append(hmm_of + sum(map(len, hmms)))
            hmms.append(own)
        most = max(own.shape[1] for own in hmms)
        padded = [np.pad(own, ((0, 0), (0, most - own.shape[1])), constant_values=NONE) for own in hmms]
        contexts = Contexts(np.array(before), np.array(after), np.concatenate(cells))
        return cls(contexts, np.vstack(padded).astype(np.int32))

    @classmethod
    def independent(cls, positions: np.ndarray) -> Self:
        """With no contexts: the mixtures are numbered label by label."""
        labels, own = len(positions), np.arange(positions.max())
        mixtures = np.where(own < positions[:, None], (positions.cumsum() - positions)[:, None] + own, NONE)
        same = np.zeros((labels, labels), np.int32)
        return cls(Contexts(same, same, np.arange(labels, dtype=np.int32)), mixtures.astype(np.int32))

    def table(self, label: int) -> Ints:
        """As `from_tables` takes it."""
        every = np.arange(len(self.positions))
        return self.mixtures[self.contexts.hmm(every[:, None], label, every), : self.positions[label]]

    def merged(self, into: np.ndarray) -> "Tying":
        """With each mixture k replaced by into[k]."""
        return Tying.from_tables(into[self.table(label)] for label in range(len(self.positions)))

    @cached_property
    def positions(self) -> Ints:
        """How many each label has."""
        positions: Ints = (
            self.mixtures[self.contexts.hmm(0, np.arange(len(self.contexts.before)), 0)] >= 0
        ).sum(1)
        return positions

    @cached_property
    def slots(self) -> Ints:
        """For each mixture, the one that its label and position would have with no contexts."""
        slots = np.zeros(self.mixtures.max() + 1, np.int32)
        used = self.mixtures >= 0
        slots[self.mixtures[used]] = Tying.independent(self.positions).mixtures[self.contexts.labels][used]
        return slots

    def stored(self) -> Arrays:
        contexts = self.contexts
        return {
            "before": contexts.before,
            "after": contexts.after,
            "hmms": contexts.hmms,
            "tying": self.mixtures,
        }

    @classmethod
    def parse(cls, arrays: Arrays, labels: int, mixtures: int) -> Self:
        before, after, hmms, table = (arrays[name] for name in ("before", "after", "hmms", "tying"))
        require(before.shape == after.shape == (labels, labels), table.ndim == 2, table.max() == mixtures - 1)
        require(before >= 0, before < labels, after >= 0, after < labels, hmms >= 0, hmms < len(table))
        require(hmms.shape == (((before.max(1) + 1) * (after.max(1) + 1)).sum(),), table >= NONE)
        tying = cls(Contexts(before, after, hmms), table)
        filled = np.arange(table.shape[1]) < tying.positions[tying.contexts.labels, None]
        require(tying.positions > 0, (table >= 0) == filled)
        return tying


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, Ints]:
    """As np.unique along the first axis, which is far slower with long rows."""
    numbers: dict[bytes, int] = {}
    inverse = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], np.int32)
    return rows[np.unique(inverse, return_index=True)[1]], inverse
