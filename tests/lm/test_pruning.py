import math

import pytest

from satr.lm.arpa import write_arpa
from satr.lm.pruning import prune
from tests.lm.helpers import Arpa, random_lines, train

LINES = random_lines(0, 100, words=10)


def relative_entropy(model, histories, ngram):
    """Of the model without `ngram`, summed word by word."""
    history = ngram[:-1]
    kept = {w for w in model.words if (*history, w) in model.prob} - {ngram[-1]}
    backoff = (1 - sum(model.p(history, w) for w in kept)) / (1 - sum(model.p(history[1:], w) for w in kept))
    change = sum(
        model.p(history, w) * math.log(model.p(history, w) / (backoff * model.p(history[1:], w)))
        for w in set(model.words) - kept
    )
    chain = (histories.p(history[:i], "</s>" if w == "<s>" else w) for i, w in enumerate(history))
    return math.prod(chain) * change


@pytest.mark.parametrize("variant", [False, True], ids=["its own histories", "Witten-Bell's"])
def test_keeps_what_brute_force_keeps(satr, tmp_path, variant):
    write_arpa(train(LINES), whole := tmp_path / "whole.arpa")
    write_arpa(train(LINES[::-2], 2, "wb"), second := tmp_path / "wb.arpa")
    options = ["--history-model", second] * variant
    satr("lm", "prune", "--threshold", 5e-4, *options, "--output", tmp_path / "pruned.arpa", whole)

    model, histories, pruned = Arpa(whole), Arpa(second if variant else whole), Arpa(tmp_path / "pruned.arpa")
    worth = {
        g for g in model.prob if len(g) == 1 or math.expm1(relative_entropy(model, histories, g)) >= 5e-4
    }
    assert pruned.prob.keys() == worth | {part for g in worth if len(g) == 3 for part in (g[:2], g[1:])}
    assert len(model.words) + 20 < len(pruned.prob) < len(model.prob) - 20
    assert pruned.prob == pytest.approx({ngram: model.prob[ngram] for ngram in pruned.prob})
    assert pruned.worst_sum() < 1e-5


@pytest.mark.parametrize("size", [1, 13, 14, 100, 500, 10**6])
def test_to_a_size(tmp_path, size):
    model = train(LINES, 5)
    pruned = Arpa.of(prune(model, size=size, histories=train(["w1 other"], 2, "wb")), tmp_path)
    assert len(pruned.prob) == min(max(size, len(model.words)), model.size)
    assert all({g[1:], g[:-1]} <= pruned.prob.keys() for g in pruned.prob if len(g) > 1)
    assert pruned.worst_sum() < 1e-5


@pytest.mark.parametrize("options", [[], ["--threshold", "-1"], ["--threshold", "nan"], ["--size", "0"]])
def test_bad_options(satr, tmp_path, options):
    write_arpa(train(LINES), tmp_path / "lm.arpa")
    satr("lm", "prune", *options, "--output", tmp_path / "out", tmp_path / "lm.arpa", status=2)
