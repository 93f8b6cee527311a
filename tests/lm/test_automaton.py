import math

import numpy as np
import pytest

from satr.base.errors import SatrError
from satr.lm.automaton import Automaton
from satr.lm.pruning import prune
from tests.lm.helpers import Arpa, random_lines, train


def cost_of(automaton, words):
    state, cost = automaton.start, 0.0
    for word in map(automaton.words.index, words):
        while word not in (
            arcs := automaton.word[automaton.first_arc[state] : automaton.first_arc[state + 1]]
        ):
            assert automaton.backoff_state[state] < state
            state, cost = automaton.backoff_state[state], cost + automaton.backoff_cost[state]
        arc = automaton.first_arc[state] + np.searchsorted(arcs, word)
        state, cost = automaton.next_state[arc], cost + automaton.cost[arc]
    return cost


@pytest.mark.parametrize(("order", "size"), [(1, None), (2, None), (5, None), (5, 300)])
def test_a_path_costs_what_the_arpa_file_says(tmp_path, order, size):
    model = prune(train(random_lines(0, words=12), order), size=size)
    arpa = Arpa.of(model, tmp_path)
    Automaton.from_model(model).save(tmp_path / "lm.bin")
    for name in "lm.bin", "model.arpa":
        automaton = Automaton.load(tmp_path / name)
        for line in random_lines(1, 30, words=12):
            words = ("<s>", *line.split(), "</s>")
            expected = -sum(math.log(arpa.p(words[:i], words[i])) for i in range(1, len(words)))
            assert cost_of(automaton, words[1:]) == pytest.approx(expected, abs=1e-4)


def test_a_damaged_or_newer_file_is_refused(tmp_path):
    path = tmp_path / "lm.bin"
    Automaton.from_model(train(["a b"])).save(path)
    whole = path.read_bytes()
    newer = whole.replace(b'"format_version": 1', b'"format_version": 2')
    for data, message in (whole[:-1], "cut short"), (whole[:40], "cut short"), (newer, "Upgrade"):
        path.write_bytes(data)
        with pytest.raises(SatrError, match=message):
            Automaton.load(path)
