import itertools
import subprocess

import kenlm
import numpy as np
import pynini
import pytest

from satr.graph.symbols import read_symbols
from satr.script.joining import SPACE, parse_label, to_labels
from satr.script.labelset import LabelSet
from tests.searching import build, collapse, frames_fst, paths, write_lm

# Equal labels within a word and across two, a word that begins another, and one that is two others.
WORDS = ["د", "دد", "در", "ر", "رد"]
both_spellings = pytest.mark.parametrize("space", [True, False], ids=["space", "nospace"])


def accepted(fst, frames, labels, words):
    """Each sequence of that many frames that the FST takes, with each text that it gives."""
    every = frames_fst(np.zeros((frames, len(labels))))
    return {
        (tuple(k - 1 for k in inputs), tuple(words[w] for w in outputs))
        for inputs, outputs, _ in paths(every @ fst)
    }


def by_brute_force(frames, labels):
    def readings(spelled):
        if not spelled:
            yield ()
        for word in WORDS:
            if spelled[: len(word)] == to_labels(word):
                rest = spelled[len(word) :]
                yield from ((word, *more) for more in readings(rest[1:] if rest[:1] == [SPACE] else rest))

    return {
        (outputs, text)
        for outputs in itertools.product(range(len(labels)), repeat=frames)
        for text in readings([labels.labels[k] for k in collapse(outputs)])
    }


@both_spellings
def test_h_and_l_accept_just_the_frames_that_ctc_collapses_to_words(tmp_path, space):
    labels = LabelSet.from_texts(WORDS, space)
    graph = build(tmp_path, labels, [" ".join(WORDS)])
    h, lexicon = pynini.Fst.read(tmp_path / "graph/H.fst"), pynini.Fst.read(tmp_path / "lang/L.fst")
    whole = pynini.Fst.read(tmp_path / "graph/HLG.fst")
    for frames in range(7):
        expected = by_brute_force(frames, labels)
        assert accepted(h @ lexicon, frames, labels, graph.words) == expected
        if frames < 6:
            assert accepted(whole, frames, labels, graph.words) == expected


def test_the_graph_has_the_costs_of_h_l_and_g_composed_plainly(tmp_path):
    labels = LabelSet.from_texts(WORDS)
    graph = build(tmp_path, labels, ["د در رد", "رد د د", "دد ر در"], order=3)
    h, lexicon, g, whole = (
        pynini.Fst.read(tmp_path / name)
        for name in ("graph/H.fst", "lang/L.fst", "lang/G.fst", "graph/HLG.fst")
    )
    plain = h @ lexicon @ g.relabel_pairs(ipairs=[(graph.words.index("#0"), 0)]).arcsort()
    every = frames_fst(np.zeros((4, len(labels))))
    best = [{}, {}]
    for costs, fst in zip(best, (plain, whole), strict=True):
        for inputs, outputs, cost in paths(every @ fst):
            costs[inputs, outputs] = min(cost, costs.get((inputs, outputs), np.inf))
    assert best[1] == pytest.approx(best[0], abs=2e-3)


def test_g_gives_kenlms_probabilities(tmp_path):
    build(tmp_path, LabelSet.from_texts(WORDS), ["د در رد", "رد د د", "دد ر در"], order=2)
    words, model = read_symbols(tmp_path / "lang/words.txt"), kenlm.Model(str(tmp_path / "lm.arpa"))
    g = pynini.Fst.read(tmp_path / "lang/G.fst").project("output").arcsort()
    for sentence in itertools.product(WORDS, repeat=3):
        frames = np.full((3, len(words)), -np.inf)
        frames[range(3), [words.index(word) - 1 for word in sentence]] = 0
        ((_, _, cost),) = paths(pynini.shortestpath(frames_fst(frames) @ g))
        assert cost == pytest.approx(-model.score(" ".join(sentence)) * np.log(10), abs=1e-3)


@both_spellings
@pytest.mark.parametrize(
    "pieces", [["▁", "ب", "ل", "ا", "ُ", "."], ["▁", "▁ب", "ل", "بل", "اب", "ا", "ب", "ُ", "."]]
)
def test_pieces_get_the_joining_forms_of_the_whole_text(tmp_path, space, pieces):
    texts = ["".join(t) for n in range(1, 5) for t in itertools.product("بلاُ. ", repeat=n)]
    texts = [text for text in texts if text == " ".join(text.split())]
    labels = LabelSet.from_texts(texts, space)
    graph = build(tmp_path, labels, [" ".join(pieces)], order=1)
    lexicon = pynini.Fst.read(tmp_path / "lang/L.fst")

    found = set()
    for frames in range(1, 5):
        for outputs, read in accepted(lexicon, frames, labels, graph.words):
            text = "".join(read).replace("▁", " ")
            if text:
                # Whatever it accepts is spelled as training spells it.
                assert [k for k in outputs if k] == labels.encode(text[1:]), read
                found.add(text[1:])
    needs_no_blank = {t for t in texts if collapse(labels.encode(t)) == tuple(labels.encode(t))}
    assert needs_no_blank <= found


@pytest.mark.parametrize("tokens", [["1", "2", "abc"], ["▁", "1", "2", "▁abc"]], ids=["words", "pieces"])
def test_any_digit_of_that_value_writes_a_digit_and_latin_runs_backwards(tmp_path, tokens):
    labels = LabelSet.from_texts(["1 ۱ ۲ abc"])
    graph = build(tmp_path, labels, [" ".join(tokens)], order=1)
    lexicon = pynini.Fst.read(tmp_path / "lang/L.fst")
    spellings = {
        ("".join(parse_label(labels.labels[k])[0] for k in outputs if k), "".join(read).lstrip("▁"))
        for frames in (1, 3)
        for outputs, read in accepted(lexicon, frames, labels, graph.words)
    }
    assert {("1", "1"), ("۱", "1"), ("۲", "2"), ("cba", "abc")} <= spellings


def test_words_that_cannot_be_spelled_are_counted_and_listed(tmp_path, satr):
    LabelSet.from_texts(["در"]).write(tmp_path / "labels.txt")
    lm = write_lm(tmp_path / "lm.arpa", ["در باب رد xyz"], 2)
    result = satr("lang", tmp_path / "labels.txt", lm, tmp_path / "lang")
    assert "cannot spell 2" in result.output
    assert sorted((tmp_path / "lang/unspellable.txt").read_text().split()) == ["xyz", "باب"]
    assert (
        "no word"
        in satr("lang", tmp_path / "labels.txt", write_lm(lm, ["xyz"], 1), tmp_path / "l", status=1).output
    )


def test_fstinfo_reads_every_file(tmp_path, oracle):
    build(tmp_path, LabelSet.from_texts(WORDS), [" ".join(WORDS)])
    files = list(tmp_path.glob("*/*.fst"))
    assert len(files) == 6
    for file in files:
        report = subprocess.run([oracle("fstinfo"), file], capture_output=True, text=True, check=True).stdout
        assert "standard" in report


def test_a_graph_too_large_for_memory_is_refused_with_the_pruning_option(tmp_path, satr):
    build(tmp_path, LabelSet.from_texts(WORDS), [" ".join(WORDS)])
    result = satr("graph", "--max-memory", "0.000001", tmp_path / "lang", tmp_path / "new", status=1)
    assert "--first-pass-size" in result.output
    assert not (tmp_path / "new").exists()


def test_a_reserved_symbol_among_the_words_never_comes_out(tmp_path):
    labels = LabelSet.from_texts(WORDS)
    graph = build(tmp_path, labels, ["د #0 ر", "#0 د"])
    read = accepted(pynini.Fst.read(tmp_path / "graph/HLG.fst"), 3, labels, graph.words)
    assert {word for _, text in read for word in text} == {"د", "ر"}
