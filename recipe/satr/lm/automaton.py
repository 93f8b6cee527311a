"""A model as an exact back-off automaton, from which G is built and with which lattices are rescored."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.files import atomic_path, require_version
from satr.lm.model import BOS, EOS, LN_10, MARKERS, Floats, Ids, NgramModel, offsets

MAX_COST = 1e4  # of an arc, as kMostCost in the native search

# A file is this line, a line of JSON padded to a multiple of 8 bytes, and these arrays.
_MAGIC = b"satr n-gram automaton\n"
_VERSION = 1
_ARRAYS = {
    "first_arc": "<i8",
    "word": "<i4",
    "cost": "<f4",
    "next_state": "<i4",
    "backoff_state": "<i4",
    "backoff_cost": "<f4",
}


@dataclass(frozen=True, eq=False)
class Automaton:
    """A state is a history, and state 0 the empty one. Costs are -ln p.

    The arcs of state s are `first_arc[s]` to `first_arc[s + 1]`, sorted by word. </s> is an ordinary arc,
    and <s> is on none. A word with no arc takes the back-off, which leads to a state with a lower number.
    """

    words: list[str]
    start: int
    first_arc: NDArray[np.int64]
    word: Ids
    cost: Floats
    next_state: Ids
    backoff_state: Ids
    backoff_cost: Floats

    @classmethod
    def from_model(cls, model: NgramModel) -> Self:
        is_state, is_arc = _needed(model)
        states, arcs = 1 + sum(int(s.sum()) for s in is_state), sum(int(a.sum()) for a in is_arc)
        source, word, next_state = (np.empty(arcs, np.int32) for _ in range(3))
        cost = np.empty(arcs, np.float32)
        backoff_state, backoff_cost = np.full(states, -1, np.int32), np.zeros(states, np.float32)

        below = np.zeros(1, np.int32)  # the state that each n-gram of the level below leads to
        start, new_states, new_arcs = 0, slice(0, 1), slice(0, 0)
        for level, state, arc in zip(model.levels, is_state, is_arc, strict=True):
            new_states = slice(new_states.stop, new_states.stop + int(state.sum()))
            new_arcs = slice(new_arcs.stop, new_arcs.stop + int(arc.sum()))
            target = below[level.suffix]
            backoff_state[new_states] = target[state]
            backoff_cost[new_states] = level.backoff[state] * -LN_10
            target[state] = np.arange(new_states.start, new_states.stop)
            source[new_arcs] = below[level.history[arc]]
            word[new_arcs] = level.word[arc]
            cost[new_arcs] = level.log_prob[arc] * -LN_10
            next_state[new_arcs] = target[arc]
            if level is model.levels[0]:
                start = int(target[BOS])
            below = target
        first_arc = offsets(source, states)
        return cls(model.words, start, first_arc, word, cost, next_state, backoff_state, backoff_cost)

    def save(self, path: Path) -> None:
        arrays = [np.ascontiguousarray(getattr(self, name), kind) for name, kind in _ARRAYS.items()]
        sizes = [len(array) for array in arrays]
        fields = {"format_version": _VERSION, "start": self.start, "sizes": sizes, "words": self.words}
        header = _MAGIC + json.dumps(fields, ensure_ascii=False).encode()
        with atomic_path(path) as temporary, temporary.open("wb") as file:
            file.write(header + b" " * (7 - len(header) % 8) + b"\n")
            file.writelines(array.data for array in arrays)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Map what `save` wrote, read-only; or read an ARPA file."""
        try:
            with path.open("rb") as file:
                header = file.readline() if file.read(len(_MAGIC)) == _MAGIC else None
        except OSError as error:
            raise SatrError(path, f"cannot be read: {error.strerror}.") from error
        if header is None:
            from satr.lm.arpa import read_arpa

            return cls.from_model(read_arpa(path))
        try:
            fields = json.loads(header)
            require_version(path, fields["format_version"], _VERSION)
            mapped, offset, arrays = np.memmap(path, mode="r"), len(_MAGIC) + len(header), {}
            for (name, kind), size in zip(_ARRAYS.items(), fields["sizes"], strict=True):
                arrays[name] = np.frombuffer(mapped, kind, size, offset)
                offset += arrays[name].nbytes
            model = cls(fields["words"], fields["start"], **arrays)
            if offset != len(mapped) or not model._has_its_shape():
                raise ValueError
            return model
        except (ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
            raise _damaged(path) from error

    def require_sound(self, path: Path) -> None:
        """Check every number. `load` does not, since the rescorer checks those few that it meets."""
        states, numbers = len(self.backoff_state), np.arange(1, len(self.backoff_state))
        conditions = (
            np.diff(self.first_arc.clip(-1, len(self.word) + 1)) >= 0,
            (self.word >= 0) & (self.word < len(self.words)),
            (self.next_state >= 0) & (self.next_state < states),
            (self.backoff_state[1:] >= 0) & (self.backoff_state[1:] < numbers),
            abs(self.cost) <= MAX_COST,
            abs(self.backoff_cost) <= MAX_COST,
        )
        if not all(condition.all() for condition in conditions):
            raise _damaged(path)

    def _has_its_shape(self) -> bool:
        states, arcs = len(self.backoff_state), len(self.word)
        "".join(self.words).encode()  # raises unless all are text
        return (
            self.first_arc.flags.aligned
            and (len(self.first_arc) - 1, len(self.backoff_cost)) == (states, states)
            and (self.first_arc[0], self.first_arc[-1]) == (0, arcs)
            and (len(self.cost), len(self.next_state)) == (arcs, arcs)
            and type(self.start) is int
            and 0 <= self.start < states
            and self.words[: len(MARKERS)] == list(MARKERS)
            and all(self.words)
        )


def _damaged(path: Path) -> SatrError:
    return SatrError(path, "is cut short or damaged.", "Run steps/train_lm.sh again.")


def _needed(model: NgramModel) -> tuple[list[NDArray[np.bool_]], list[NDArray[np.bool_]]]:
    """Which n-grams need a state, and which need an arc."""
    is_state = [(level.backoff != 0) & (level.word != EOS) for level in model.levels]
    is_arc = [level.word != BOS for level in model.levels]
    for k in reversed(range(1, model.order)):
        lower, level = model.levels[k - 1], model.levels[k]
        backed_off = lower.backoff[level.history] + lower.log_prob[level.suffix]
        is_arc[k] = is_state[k] | (level.log_prob != backed_off)
        is_state[k - 1][level.history[is_arc[k]]] = True
    return is_state, is_arc
