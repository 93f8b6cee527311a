"""Posteriors against brute force: every path of a small lattice is spelt out and counted."""

import itertools
import math
import random
import re
from collections import Counter

import numpy as np
import pytest

from satr.graph.transitions import Transitions
from satr.index.spots import FrameSpotter, LatticeSpotter, Spacing
from satr.lattice._native import Lattice
from satr.lattice.paths import PathReader
from satr.lattice.settings import Weights
from satr.script.labelset import LabelSet
from tests.searching import PLAIN, build, collapse, decode, random_frames, sure_frames, with_blanks

LABELS = LabelSet.from_texts(["د ر و"])
PIECES = ["<eps>", "▁", "▁د", "ر", "و", "▁رو", "ؤ", "َ", "،", "1", "٢", "دا", "أ", "▁ab"]
EXACT = Spacing(0, 0)


def reader_of(words, labels=LABELS, transitions=None):
    return PathReader(words, labels, np.zeros(len(transitions or labels), np.float32), PLAIN, transitions)


def words_of(scanned):
    """Folded by hand, for the characters of PIECES."""
    folded = scanned.translate(str.maketrans("ؤأ٢", "وا2", "َ"))
    return [w if w[0] in "دروا" else w[::-1] for w in re.findall("[دروا]+|[12]+|[ab]+", folded)]


def random_arcs(seed, states=7):
    chance = random.Random(seed)
    return [
        (source, min(source + chance.randint(1, 2), states), chance.randrange(len(PIECES)), *costs)
        for source in range(states)
        for costs in [(chance.uniform(0, 3), chance.uniform(0, 3)) for _ in range(chance.randint(1, 3))]
    ]


def all_paths(arcs, state, end):
    if state == end:
        yield []
    for arc in arcs:
        if arc[0] == state:
            yield from ([arc, *rest] for rest in all_paths(arcs, arc[1], end))


def respaced(scanned, spacing):
    """Each way to miss or add spaces, with its probability."""
    choices = [
        [(" ", 1 - spacing.added), ("", spacing.added)]
        if c == " "
        else [(c, 1 - spacing.missed), (f"{c} ", spacing.missed)]
        if c in "دروؤاأ"
        else [(c, 1)]
        for c in scanned
    ]
    for chosen in itertools.product(*([pair for pair in options if pair[1]] for options in choices)):
        yield "".join(text for text, _ in chosen), math.prod(p for _, p in chosen)


def expected_counts(spots):
    counts = Counter()
    for spot in spots:
        counts[spot.term] += spot.posterior
    return counts


@pytest.mark.parametrize("spacing", [EXACT, Spacing(0.2, 0.1)])
@pytest.mark.parametrize("seed", range(25))
def test_posteriors_equal_brute_force(seed, spacing):
    states, weights, scale = 7 if spacing == EXACT else 5, Weights(0.8, -0.3, 0), 0.6
    arcs = random_arcs(seed, states)
    # An arc's frames write as many letters as its word has, at a time that goes with its state.
    rows = []
    for source, target, word, graph, optical in arcs:
        labels = [3, 4][: len(PIECES[word].lstrip("▁")) if word else 0]
        frames = "_".join(map(str, labels + [1] * (5 * (target - source) - len(labels))))
        rows.append(f"{source} {target} {word} {graph},{optical},{frames}")
    lattice = Lattice.from_text("\n".join([*rows, f"{states} 0,0,"]), len(PIECES), len(LABELS))

    wanted, total = Counter(), 0
    for path in all_paths(arcs, 0, states):
        mass = math.exp(-scale * sum(o + 0.8 * g - 0.3 * bool(w) for _, _, w, g, o in path))
        total += mass
        scanned = "".join(PIECES[w] for _, _, w, _, _ in path if w).replace("▁", " ").replace("ab", "ba")
        for text, chance in respaced(scanned, spacing):
            for word in words_of(text):
                wanted[word] += mass * chance
    spotter = LatticeSpotter(reader_of(PIECES), weights, spacing)
    spots, frames = spotter.spots(lattice, scale, least=1e-12)
    assert frames == 5 * states
    assert expected_counts(spots) == pytest.approx({w: mass / total for w, mass in wanted.items()}, rel=1e-4)

    # Pruning drops the unlikely spots, and leaves the others as they were.
    likely = [spot for spot in spots if spot.posterior >= 0.01]
    assert expected_counts(spotter.spots(lattice, scale, 0.01)[0]) == pytest.approx(
        expected_counts(likely), abs=1e-3
    )


@pytest.mark.parametrize("seed", range(5))
def test_posteriors_with_no_graph_equal_brute_force(seed):
    frames = random_frames(seed, 5, LABELS)
    wanted = Counter()
    for outputs in itertools.product(range(len(LABELS)), repeat=len(frames)):
        for word in "".join(" درو"[k - 1] for k in collapse(outputs)).split():
            wanted[word] += math.exp(frames[range(len(frames)), outputs].sum())
    spots, _ = FrameSpotter(LABELS, EXACT).spots(frames, 1.0, least=1e-15)
    assert expected_counts(spots) == pytest.approx(dict(wanted), rel=1e-4)


def test_a_word_that_comes_twice_has_a_posterior_in_each_place():
    # "در" or "رر", at odds of e to 1; then "و"; then "در" or "دو", evenly.
    words = ["<eps>", "در", "رر", "و", "دو"]
    text = "0 1 1 0,0,3_4_2\n0 1 2 1,0,4_1_4\n1 2 3 0,0,1_5_2\n2 3 1 2,0,3_4\n2 3 4 2,0,3_5\n3 0,0,1"
    lattice = Lattice.from_text(text, len(words), len(LABELS))
    spots, frames = LatticeSpotter(reader_of(words), PLAIN, EXACT).spots(lattice, 1.0)
    first, second = sorted((spot for spot in spots if spot.term == "در"), key=lambda spot: spot.first)
    assert frames == 9
    assert first == ("در", pytest.approx(math.e / (1 + math.e)), "در", 0, 1, 4, 0)
    assert second == ("در", pytest.approx(0.5), "در", 6, 7, 9, 2)


@pytest.mark.parametrize("space", [True, False])
@pytest.mark.parametrize("sentences", [["در ود رو"], ["▁در ▁و د ▁ر و"]])
def test_words_are_timed_by_their_own_frames_wherever_the_graph_puts_them(tmp_path, sentences, space):
    labels = LabelSet.from_texts(["د ر و"], space)
    graph = build(tmp_path, labels, sentences)
    lattice = decode(graph, sure_frames(with_blanks(labels.encode("در ود رو")), labels))
    spots, _ = LatticeSpotter(reader_of(graph.words, labels), PLAIN, EXACT).spots(lattice, 1.0)
    step = 6 if space else 4
    assert {(s.term, s.first, s.last) for s in spots if s.posterior > 0.5} == {
        (word, n * step, n * step + 2) for n, word in enumerate(["در", "ود", "رو"])
    }


def test_a_letter_of_an_hmm_starts_when_the_one_before_is_left():
    # Transitions 1 and 2 stay in د and leave it. So two of them follow each other with no blank between.
    moves = Transitions(np.array([2, 2], np.int32), np.array([0, 1], np.int32), np.array([False, True]), "")
    lattice = Lattice.from_text("0 1 1 0,0,1_1_2_1\n1 0,0,1_2", 2, 2)
    (spot,), _ = LatticeSpotter(reader_of(["<eps>", "دد"], LABELS, moves), PLAIN, EXACT).spots(lattice, 1.0)
    assert (spot.term, spot.first, spot.last) == ("دد", 0, 3)


def test_whole_words_with_no_space_between_them_are_one_as_in_the_text():
    words = ["<eps>", "1", "9", "در", "و"]
    text = "0 1 4 0,0,5_3\n1 2 3 0,0,4_2\n2 3 2 0,0,3\n3 4 1 0,0,4\n4 5 1 0,0,2_4\n5 0,0,"
    lattice = Lattice.from_text(text, len(words), len(LABELS))
    spots, _ = LatticeSpotter(reader_of(words), PLAIN, EXACT).spots(lattice, 1.0)
    assert sorted(spot.term for spot in spots) == ["1", "19", "ودر"]


def test_an_empty_lattice_has_no_spots():
    assert LatticeSpotter(reader_of(PIECES), PLAIN).spots(Lattice.from_text("", 1, 1), 1.0) == ([], 0)
