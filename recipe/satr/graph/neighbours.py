"""Which HMM a label has between two others: all that C needs to know of a model."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Contexts:
    """The HMM of each label between any two others, whether or not training saw them so.

    A label sorts its neighbours into those that it can tell apart, and has a table of HMMs by these sorts.
    """

    before: NDArray[np.int32]  # the sort, as [label, neighbour]
    after: NDArray[np.int32]
    hmms: NDArray[np.int32]  # the tables, end to end

    def hmm(self, before: ArrayLike, label: ArrayLike, after: ArrayLike) -> NDArray[np.int32]:
        before, label, after = map(np.asarray, (before, label, after))
        first, columns = self._layout
        cells: NDArray[np.int64] = (
            first[label] + self.before[label, before] * columns[label] + self.after[label, after]
        )
        return self.hmms[cells]

    @cached_property
    def labels(self) -> NDArray[np.int32]:
        """That of each HMM."""
        labels = np.zeros(self.hmms.max() + 1, np.int32)
        labels[self.hmms] = np.repeat(np.arange(len(self.before)), np.diff(self._layout[0]))
        return labels

    @cached_property
    def _layout(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        columns = self.after.max(1) + 1
        return np.r_[0, ((self.before.max(1) + 1) * columns).cumsum()], columns
