import random
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.combine.rover import VOTES, Voting, combine, extend
from satr.combine.selection import Tuner
from satr.formats.ctm import read_ctm, write_ctm
from satr.formats.page import Word
from satr.scoring.counts import word_errors

TEXTS = st.lists(st.sampled_from("abcd"), max_size=6).map(" ".join)


def system(text):
    """One line, from words such as "cat" or "cat:0.9"."""
    words = [token.partition(":") for token in text.split()]
    return {
        "k": [
            Word(w, float(c) if c else None, start=i / 10, duration=0.1) for i, (w, _, c) in enumerate(words)
        ]
    }


def vote(texts, *voting):
    return " ".join(word.text for word in combine(list(map(system, texts)), Voting(*voting))["k"])


def noisy_systems(seed, count, lines, rate):
    """References, and systems that err apart from each other, with less confidence when they do."""
    generator = random.Random(seed)
    references = {f"k{n:03}": [f"w{i}" for i in generator.sample(range(99), 10)] for n in range(lines)}

    def read(words):
        for i, word in enumerate(words):
            mistakes = [[], [word + "x"], [word + "y"], [word, "z"]]
            for text in generator.choice(mistakes) if generator.random() < rate else [word]:
                yield Word(
                    text,
                    round(generator.uniform(0.4, 0.99) - 0.3 * (text != word), 4),
                    start=i / 10,
                    duration=0.1,
                )

    systems = [{key: list(read(words)) for key, words in references.items()} for _ in range(count)]
    return {key: " ".join(words) for key, words in references.items()}, systems


def texts_of(lines):
    return {key: " ".join(word.text for word in words) for key, words in lines.items()}


def errors(references, lines):
    texts = texts_of(lines)
    return sum(word_errors(ref, texts.get(key, "")).errors for key, ref in references.items())


@pytest.mark.parametrize(
    ("texts", "voting", "expected"),
    [
        (["a b c d", "b z d e", "b c d e f"], (), "b c d e"),
        (["a x", "a y", "a z"], (), "a x"),
        (["", "a b", "a b"], (), "a b"),
        (["a", "", ""], (), ""),
        (["a", "a cot", "a cat"], (), "a cot"),
        (["x:0.9", "y:0.5", "y:0.6"], ("count",), "y"),
        (["x:0.9", "y:0.5", "y:0.6"], ("maximum", 0.0), "x"),
        (["x:0.9", "y:0.5", "y:0.6"], ("sum", 0.0), "y"),
        (["x:0.9", "y:0.5", "y:0.6"], ("average", 0.5), "x"),  # 1/6 + 0.45 against 2/6 + 0.275
        (["x:0.9", "y:0.5", "y:0.6"], ("maximum", 0.5), "y"),  # and against 2/6 + 0.3
        (["a:1 b:0.6", "a:1"], ("sum", 0.5, 0.5), "a b"),
        (["a:1 b:0.6", "a:1"], ("sum", 0.5, 0.7), "a"),
        (["x:0", "y:0"], ("sum", 0.0), "x"),
    ],
)
def test_votes_worked_on_paper(texts, voting, expected):
    assert vote(texts, *voting) == expected


def test_a_misspelt_word_shares_the_slot_of_the_word_it_resembles():
    for texts in ["house at", "mouse", "mouse at"], ["at house", "mouse", "at mouse"]:
        assert vote(texts) == texts[2]


def test_the_winner_has_its_voters_mean_place_and_their_share_of_the_confidence():
    words = (
        Word("a", 1.0, start=0.0, duration=0.5),
        Word("a", 0.5, start=0.5, duration=0.25),
        Word("b", 1.0, start=0.9, duration=0.1),
    )
    assert combine([{"k": [word]} for word in words], Voting()) == {
        "k": [Word("a", 0.5, start=0.25, duration=0.375)]
    }


@given(TEXTS, st.integers(1, 4), st.sampled_from(VOTES))
def test_systems_that_agree_are_believed(text, count, name):
    assert vote([text] * count, name, 0.5, 0.9) == text


@given(st.lists(TEXTS, min_size=1, max_size=5))
def test_the_slots_hold_each_systems_words_in_order(texts):
    slots = []
    for count, text in enumerate(texts):
        slots = extend(slots, count, system(text)["k"])
    assert all(map(any, slots))
    assert [" ".join(slot[n].text for slot in slots if slot[n]) for n in range(len(texts))] == texts


@pytest.fixture
def nist(oracle, tmp_path):
    def run(systems, voting):
        method = {"maximum": "maxconf", "sum": "avgconf"}.get(voting.vote, "meth1")
        command = [oracle("sctk"), "rover", "-s", "-o", "out", "-m", method]
        command += ["-a", str(voting.alpha), "-c", str(voting.null_confidence)]
        for n, lines in enumerate(systems):
            write_ctm(tmp_path / str(n), lines.items())
            command += ["-h", str(n), "ctm"]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return read_ctm(tmp_path / "out")

    return run


@pytest.mark.parametrize("count", [2, 3, 5])
@pytest.mark.parametrize("voting", [Voting(), *(Voting(name, 0.4, 0.61234) for name in VOTES[1:])], ids=VOTES)
def test_where_one_alignment_is_best_the_words_are_nists(nist, count, voting):
    generator = random.Random(0)
    # NIST gives a tie to whichever arc its network lists first, so five voters by count get two choices.
    choices = "aa-" if (count, voting.vote) == (5, "count") else "aabc--"

    def line():
        """Words that all systems read, and between them one of a few others, or none."""
        texts = [text for i in range(5) for text in (f"{i}", f"{i}{generator.choice(choices)}")]
        return [
            Word(t, round(generator.random(), 4), start=i / 10, duration=0.1)
            for i, t in enumerate(texts)
            if "-" not in t
        ]

    systems = [{f"k{n:03}": line() for n in range(100)} for _ in range(count)]
    assert texts_of(combine(systems, voting)) == texts_of(nist(systems, voting))


@pytest.mark.parametrize("voting", [Voting(), Voting("sum", 0.4, 0.6)], ids=["count", "sum"])
def test_where_alignments_tie_spelling_does_better_than_nist(nist, voting):
    references, systems = noisy_systems(0, 3, 200, 0.25)
    assert errors(references, combine(systems, voting)) < errors(references, nist(systems, voting))


@pytest.mark.parametrize("count", [1, 2, 3, 6])
@pytest.mark.parametrize("seed", range(3))
def test_the_selection_is_never_worse_than_the_best_system_or_than_all(seed, count):
    references, systems = noisy_systems(seed, count, 8, 0.6)
    del systems[0]["k000"]
    tuner = Tuner(references, systems)
    chosen = tuner.tuned(tuner.select())
    result = errors(references, combine([systems[n] for n in chosen.members], chosen.voting))
    assert result == tuner.errors(chosen.members)
    assert result <= min(errors(references, lines) for lines in systems)
    assert result <= tuner.errors(tuner.ranking)


def test_the_selection_drops_copies_and_keeps_a_weak_system_that_helps():
    best, weak = "a:.9 b:.9 c:.9 x:.4", "y:.1 y:.1 y:.1 d:.8"
    tuner = Tuner({"k": "a b c d"}, [system(text) for text in (weak, best, best, "a:.9 b:.9 z:1 z:1")])
    assert tuner.ranking == (1, 2, 3, 0)
    assert tuner.select() == (1, 0)
    assert tuner.errors((1, 0)) == 0


def test_with_no_confidences_the_selection_gets_past_two_systems():
    tuner = Tuner({"k": "a b c"}, [system(text) for text in ("x b c", "a y c", "a b z", "q q q")])
    assert tuner.tuned(tuner.select()).members == (0, 1, 2)
    assert tuner.errors((0, 1, 2)) == 0
