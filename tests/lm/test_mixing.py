import numpy as np
import pytest

from satr.lm.arpa import write_arpa
from satr.lm.mixing import em_weights, mix
from tests.lm.helpers import Arpa, random_lines, train, write


def test_em_finds_what_a_grid_search_does():
    probs = np.random.default_rng(0).random((2, 50)) ** 3
    best = max(np.linspace(0, 1, 1001), key=lambda w: np.log([w, 1 - w] @ probs).sum())
    assert em_weights(probs) == pytest.approx([best, 1 - best], abs=2e-3)


def test_em_with_nothing_to_go_by():
    assert em_weights(np.zeros((2, 3))) == pytest.approx([0.5, 0.5])


def test_a_mixture_of_unlike_models_is_exact_and_normalised(tmp_path):
    models = [
        train(random_lines(0, 60, words=10), 4),
        train(random_lines(1, 60, words=20), 2, "wb"),
        train(["z y w3", "w3 a"], 3, "kn"),
    ]
    weights = np.array([0.5, 0.3, 0.2])
    parts, mixture = [Arpa.of(model, tmp_path) for model in models], Arpa.of(mix(models, weights), tmp_path)
    assert mixture.prob.keys() == set().union(*(part.prob for part in parts))
    for ngram, p in mixture.prob.items():
        assert p == pytest.approx(weights @ [part.p(ngram[:-1], ngram[-1]) for part in parts], rel=1e-4)
    assert mixture.worst_sum() < 1e-5


@pytest.fixture
def models(tmp_path):
    for name in "ab":
        write_arpa(train([f"{name} " * 500], 2), tmp_path / f"{name}.arpa")
    return "--output", tmp_path / "mixed.arpa", tmp_path / "a.arpa", tmp_path / "b.arpa"


def test_the_weights_are_the_shares_of_the_held_out_text(satr, tmp_path, models):
    held_out = write(tmp_path / "dev", ["a " * 300, "b " * 100])
    lines = satr("lm", "mix", "--held-out", held_out, *models).stdout.splitlines()
    assert [float(line.split()[-1]) for line in lines[:2]] == pytest.approx([0.75, 0.25], abs=0.01)


def test_given_weights(satr, tmp_path, models):
    satr("lm", "mix", "--weights", "1,4", *models)
    assert Arpa(tmp_path / "mixed.arpa").p((), "b") / Arpa(tmp_path / "b.arpa").p((), "b") == pytest.approx(
        0.8, abs=0.01
    )
    for weights in "1", "1,x", "1,-1", "nan,1", "inf,1", "":
        assert "2 numbers" in satr("lm", "mix", "--weights", weights, *models, status=1).stderr
    satr("lm", "mix", *models, status=2)


def test_a_small_source_that_fits_outranks_a_large_one(satr, tmp_path):
    sources = write(tmp_path / "small", ["a a b"]), write(tmp_path / "large", ["x x x y y a"] * 100)
    words, held_out = tmp_path / "words", write(tmp_path / "dev", ["a b a b new"])
    result = satr("lm", "vocab", "--size", 2, "--held-out", held_out, "--output", words, *sources)
    assert words.read_text() == "a\nb\n"
    assert "small: weight 1.0000, OOV rate 0.00%" in result.stdout
    assert "held out, OOV rate 20.00%" in result.stdout
    satr("lm", "vocab", "--size", 2, "--output", words, *sources)
    assert words.read_text() == "x\ny\n"
