"""Sampling from a finished model, and mixing new text into it."""

from collections import Counter
from random import Random

import numpy as np
import pytest

from satr.lm.automaton import Automaton
from satr.lm.cleaning import Cleaner, scan_lines
from satr.lm.estimation import estimate
from satr.lm.extension import in_units_of, mixed_with, to_model
from satr.lm.mixing import mix
from satr.lm.model import BOS
from satr.lm.pruning import prune
from satr.lm.sampling import Sampler
from satr.lm.text import Text
from satr.lm.units import to_characters
from satr.lm.vocabulary import make_vocabulary
from tests.lm.helpers import random_lines


def model_of(text, order=3):
    return estimate(text, make_vocabulary(text.words), order, "kn-interp")


def scores(model, lines):
    ids = Text.from_lines(lines).ids_in(model.words)
    return model.log_probs(ids)[ids != BOS]


@pytest.mark.parametrize("order", [1, 2, 4])
@pytest.mark.parametrize("size", [None, 300])
def test_an_automaton_gives_its_model_back(order, size):
    parts = [model_of(Text.from_lines(random_lines(seed)), order) for seed in (1, 2)]
    model = prune(mix(parts, np.array([0.7, 0.3])), size=size)
    back, lines = to_model(Automaton.from_model(model)), random_lines(1) + random_lines(3)
    assert np.allclose(scores(back, lines), scores(model, lines), atol=1e-4)


def test_lines_are_drawn_as_often_as_the_model_says():
    model = model_of(Text.from_lines(["a b", "a b", "a c", "b", "c a b", "a"]))
    sampler = Sampler(Automaton.from_model(model), Random(0))
    drawn = Counter(" ".join(sampler.tokens()) for _ in range(10_000))
    for line in "a b", "a", "c", "b a", "c c":  # the last three only by backing off
        expected = 10_000 * 10 ** scores(model, [line]).sum()
        assert abs(drawn[line] - expected) < 4 * expected**0.5


def test_sampled_text_is_in_logical_order():
    line = "في عام 1987 قال: لا Unix"
    text = to_characters(Cleaner().clean(scan_lines([line] * 200)))
    lines = Sampler(Automaton.from_model(model_of(text, 5)), Random(0)).lines(9)
    assert Counter(lines).most_common(1)[0][0] == line


def test_new_text_is_cut_as_the_models_own_was():
    known = ["▁ال كتاب", "▁الك رة", "▁ال كتاب", "▁ك لا م", "تاب ▁ ل ا", "▁ Un ix"] * 5
    model = Automaton.from_model(model_of(Text.from_lines(known)))
    text = in_units_of(model, Cleaner().clean(scan_lines(["الكتاب الكرة", "لأم ڤم"])))
    assert list(text.lines()) == ["▁ال كتاب ▁الك رة", "▁ لأ م ▁ ڤ م"]


def test_the_mixture_knows_both_texts_and_sums_to_one():
    old, new = model_of(Text.from_lines(random_lines(1))), Text.from_lines(["x y z"] * 120)
    mixed = mixed_with(old, [new], new)
    assert 10 ** scores(mixed, ["x y z"])[0] == pytest.approx(0.7, abs=0.01)  # the most that it may weigh
    line = random_lines(1)[0]
    assert 10 ** scores(mixed, [line])[0] == pytest.approx(0.3 * 10 ** scores(old, [line])[0], rel=0.05)
    after_x = [scores(mixed, [f"x {word}"])[1] for word in mixed.words[2:]] + [scores(mixed, ["x"])[1]]
    assert (10 ** np.array(after_x)).sum() == pytest.approx(1, abs=1e-3)
