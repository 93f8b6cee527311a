"""H for Bakis models: each arc of C∘L∘G gives way to the states of its HMM.

This is the composition with H, done on arrays. OpenFst would need five times the memory of the result.
"""

import numpy as np
from numpy.typing import NDArray

from satr.graph.constfst import ARC, STATE, ConstFst

_MOVES = np.arange(3)


def expand(clg: ConstFst, table: NDArray[np.int32]) -> ConstFst:
    """`table` holds transitions as [HMM, state, move], and -1 for none. Arcs come sorted by input label.

    A node stands before a frame in a state. The arcs with one HMM and one destination share their nodes.
    """
    count, hmm = len(clg.states), clg.arcs["input"].astype(np.int64) - 1
    lengths, sizes = (table[..., 0] >= 0).sum(1), (table >= 0).sum((1, 2))
    source, reads = np.repeat(np.arange(count), clg.states["arcs"]), hmm >= 0
    codes, copy_of_arc = np.unique(hmm[reads] * count + clg.arcs["next_state"][reads], return_inverse=True)
    copy_hmm, copy_end = np.divmod(codes, count)
    copy_node = count + np.r_[0, lengths[copy_hmm].cumsum()]

    # The first frame is taken on the way in, with the arc's word and cost.
    entries = np.repeat(clg.arcs[reads, None], len(_MOVES), 1)
    entries["input"] = table[hmm[reads], 0] + 1
    stays = lengths[hmm[reads], None] > _MOVES
    entries["next_state"] = np.where(stays, copy_node[copy_of_arc, None] + _MOVES, entries["next_state"])
    exists = entries["input"] > 0
    outer = np.concatenate([clg.arcs[~reads], entries[exists]])
    outer_source = np.r_[source[~reads], np.repeat(source[reads], exists.sum(1))]

    states, arcs = np.zeros(copy_node[-1], STATE), np.zeros(len(outer) + sizes[copy_hmm].sum(), ARC)
    states["final"][:count], states["final"][count:] = clg.states["final"], np.inf
    states["arcs"][:count] = np.bincount(outer_source, minlength=count)
    for side, name in enumerate(("input", "output")):
        states["epsilons"][:count, side] = np.bincount(outer_source[outer[name] == 0], minlength=count)
    arcs[: len(outer)] = outer[np.lexsort((outer["input"], outer_source))]

    done = len(outer)
    for number, begin, copies in zip(
        *np.unique(copy_hmm, return_index=True, return_counts=True), strict=True
    ):
        own, nodes = table[number, : lengths[number]], copy_node[begin : begin + copies + 1]
        state, move = np.nonzero(own >= 0)
        order = np.lexsort((own[state, move], state))
        target = (state + move)[order]
        inner = arcs[done : (done := done + copies * len(order))].reshape(copies, -1)
        inner["input"] = own[state, move][order] + 1
        ends = copy_end[begin : begin + copies, None]
        inner["next_state"] = np.where(target < len(own), nodes[:-1, None] + target, ends)
        states["arcs"][nodes[0] : nodes[-1]] = np.tile(np.bincount(state), copies)
    states["epsilons"][count:, 1] = states["arcs"][count:]
    states["first_arc"] = states["arcs"].cumsum() - states["arcs"]
    return ConstFst(clg.start, states, arcs)
