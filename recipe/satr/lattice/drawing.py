"""A line's lattice in Graphviz's dot language."""

import math
from collections import defaultdict
from pathlib import Path

from satr.base.errors import SatrError
from satr.graph.drawing import Arc, dot_source, require_small, shown
from satr.lattice.directory import DecodeDirectory
from satr.lattice.settings import Weights

_END = -1
_ROUNDING = 1e-6


def draw_lattice(directory: Path, key: str, beam: float | None = None) -> str:
    """The paths within `beam` of the best, from right to left, under the tuned weights if there are any."""
    lattices = DecodeDirectory.open(directory)
    reader, tuned = lattices.reader, directory / "weights.json"
    stored = next((line for line in lattices.stored() if line.key == key), None)
    if not stored:
        raise SatrError(directory, f'has no lattice of the line "{key}".', "The keys are in its set's text.")
    lattice = stored.parse(reader)
    weights = Weights.read(tuned) if tuned.exists() else reader.searched_with
    lattice = reader.reweighted(lattice, weights)

    arcs = []  # in the order of their sources, which is topological
    for line in lattice.to_text().splitlines():
        state, *rest, weight = line.split("\t")
        target, word = map(int, rest or (_END, 0))
        graph, optical = map(float, weight.split(",")[:2])
        cost = optical + weights.lm_weight * graph + weights.penalty * bool(word)
        arcs.append((int(state), target, word, f"{graph:.2f}, {optical:.2f}", cost))
    before, after = (defaultdict(lambda: math.inf, {state: 0.0}) for state in (0, _END))
    for source, target, *_, cost in arcs:
        before[target] = min(before[target], before[source] + cost)
    for source, target, *_, cost in reversed(arcs):
        after[source] = min(after[source], after[target] + cost)

    kept, finals = [], {}
    for source, target, word, costs, cost in arcs:
        behind = before[source] + cost + after[target] - after[0]
        if beam is not None and behind > beam + _ROUNDING:
            continue
        if target == _END:
            finals[source] = f"{source}\n{costs}"
        else:
            kept.append(Arc(source, target, f"{shown(reader.words[word])}\n{costs}", behind < _ROUNDING))
    require_small(f'{directory}, line "{key}"', len(kept) + len(finals), "Prune it, as with --beam 2.")
    return dot_source(0, kept, finals, "RL")
