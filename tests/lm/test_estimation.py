import random

import pytest

from satr.lm.kenlm import find_lmplz
from tests.lm.helpers import SMOOTHINGS, Arpa, random_lines, textbook, train, write

needs_lmplz = pytest.mark.skipif(not find_lmplz(), reason="lmplz is not installed")

TINY = {
    "one word": ["a"],
    "one line repeated": ["a b c"] * 50,
    "one word repeated": ["a " * 40],
    "no word twice": ["a b c d e f g"],
    "every word after every word": [f"{a} {b}" for a in ("a", "b", "<unk>") for b in ("a", "b", "<unk>")],
    # Of the unigrams, with </s>, 2 occur once, 3 twice and 8 three times: the discount of 2 is 0.
    "a discount of zero": [" ".join(["a", *"bcd" * 2, *"efghijkl" * 3])],
}


def test_witten_bell_worked_on_paper(tmp_path):
    # Of 5 tokens and 3 kinds, a has 2. The 3/8 that are left go to 4 words. After a come 2 tokens of 2 kinds.
    unigram = 2 / 8 + 3 / 8 / 4
    interpolated = Arpa.of(train(["a a", "b"], 2, "wb-interp"), tmp_path)
    assert interpolated.p((), "a") == pytest.approx(unigram)
    assert interpolated.p(("a",), "a") == pytest.approx(1 / 4 + 1 / 2 * unigram)
    backing_off = Arpa.of(train(["a a", "b"], 2, "wb"), tmp_path)
    assert backing_off.p(("a",), "a") == pytest.approx(1 / 4)
    assert backing_off.p(("a",), "b") == pytest.approx(1 / 2 * (7 / 32) / (1 - 2 * unigram))


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_agrees_with_the_textbook(tmp_path, order, smoothing):
    lines = random_lines(1, count=300, words=300)
    model = Arpa.of(train(lines, order, smoothing), tmp_path)
    expected, rng = textbook(lines, model.words, order, smoothing), random.Random(0)
    unseen = [(*rng.choice(model.histories()[-200:]), rng.choice(model.words)) for _ in range(200)]
    for *history, word in [*model.prob.keys() - {("<s>",)}, *unseen]:
        assert model.p(tuple(history), word) == pytest.approx(expected(tuple(history), word), rel=1e-4)


@pytest.mark.parametrize("smoothing", SMOOTHINGS)
@pytest.mark.parametrize("order", [1, 2, 4, 10])
def test_every_history_sums_to_one(tmp_path, order, smoothing):
    for lines in random_lines(2, count=60, words=5, longest=14), *TINY.values():
        model = Arpa.of(train(lines, order, smoothing), tmp_path)
        assert model.worst_sum() < 1e-4
        assert min(model.p(history, word) for history in model.histories() for word in model.words) > 1e-30


def test_words_outside_the_vocabulary_count_as_unknown(tmp_path):
    model = Arpa.of(train(["a x", "a y"], 2, "wb", words=["a", "unseen"]), tmp_path)
    assert sorted(model.words) == ["</s>", "<unk>", "a", "unseen"]
    assert model.p(("a",), "<unk>") == pytest.approx(2 / 3)
    assert model.worst_sum() < 1e-5


def train_both_ways(satr, directory, lines, *options):
    text, models = write(directory / "text", lines), []
    for estimator, named in ("builtin", "built-in"), ("auto", "lmplz"):
        output = directory / f"{estimator}.arpa.gz"
        arguments = "--estimator", estimator, "--memory", "100M", "--output", output, *options
        assert named in satr("lm", "train", *arguments, text).stderr.splitlines()[0]
        models.append(Arpa(output))
    assert not list(directory.glob(".*"))
    return models


@needs_lmplz
@pytest.mark.parametrize("order", [2, 3, 5])
def test_agrees_with_lmplz(satr, tmp_path, order):
    ours, theirs = train_both_ways(satr, tmp_path, random_lines(3, 2000, 1000), "--order", order)
    assert ours.prob.keys() == theirs.prob.keys()
    for ngram in ours.prob.keys() - {("<s>",)}:
        assert abs(ours.prob[ngram] / theirs.prob[ngram] - 1) < 1e-4
        assert abs(ours.backoff[ngram] / theirs.backoff[ngram] - 1) < 1e-4


@needs_lmplz
@pytest.mark.parametrize("words", [range(8), range(5, 60), range(30)], ids=["fewer", "others", "the same"])
def test_lmplz_with_a_vocabulary(satr, tmp_path, words):
    vocabulary = write(tmp_path / "words", [f"w{n}" for n in words])
    ours, theirs = train_both_ways(satr, tmp_path, random_lines(4), "--vocab", vocabulary)
    assert list(ours.prob) == list(theirs.prob)
    assert theirs.worst_sum() < 1e-4
    assert theirs.prob == pytest.approx(ours.prob, rel=1e-4)


@needs_lmplz
@pytest.mark.parametrize("order", [1, 3, 10])
@pytest.mark.parametrize("name", TINY)
def test_tiny_text_with_lmplz_installed(satr, tmp_path, name, order):
    _, model = train_both_ways(satr, tmp_path, TINY[name], "--order", order)
    assert model.worst_sum() < 1e-4
    assert all(model.p(history, word) > 0 for history in model.histories() for word in model.words)


def test_without_lmplz(satr, tmp_path, monkeypatch):
    monkeypatch.setattr("satr.lm.training.find_lmplz", lambda: None)
    arguments = "--output", tmp_path / "lm.arpa", write(tmp_path / "text", ["a b"])
    assert "built-in" in satr("lm", "train", *arguments).stderr
    assert "install_kenlm.sh" in satr("lm", "train", "--estimator", "lmplz", *arguments, status=1).stderr


def test_a_failure_of_lmplz_is_reported_and_costs_nothing(satr, tmp_path, monkeypatch):
    program = write(tmp_path / "lmplz", ["#!/bin/sh", "echo No space left on device >&2", "exit 3"])
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    output, text = write(tmp_path / "lm.arpa", ["earlier"]), write(tmp_path / "text", ["a b"] * 50000)
    assert "status 3: No space left" in satr("lm", "train", "--output", output, text, status=1).stderr
    assert output.read_text() == "earlier\n"
