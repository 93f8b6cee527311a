import numpy as np
import pytest

from satr.graph import from_text
from satr.graph.stored import Graph
from satr.lattice.paths import PathReader
from satr.optical.priors import Priors
from satr.script.labelset import LabelSet
from tests.searching import PLAIN, decode, sure_frames, with_blanks

# As in a model of Urdu, which has met the Arabic yeh a few times.
LABELS = LabelSet.from_texts(["درو دی دي 1."])


@pytest.fixture
def graph(tmp_path, satr):
    shares = np.array([1e-5 if label.startswith("ي") else 0.1 for label in LABELS.labels])
    LABELS.write(tmp_path / "labels.txt")
    Priors(shares, 0.8).write(tmp_path, LABELS)
    (tmp_path / "a.txt").write_text("دَر دو\nدي در\n", "cp1256")
    (tmp_path / "b.txt").write_text("رد xyz")
    (tmp_path / "list.txt").write_text("<eps> 0\nرو 1\nدور ورد\n", "utf-16")

    def build(*options, status=0):
        paths = [tmp_path / o if o.endswith(".txt") else o for o in options]
        done = satr(
            "graph", "--model", tmp_path, "--encoding", "cp1256", *paths, tmp_path / "g", status=status
        )
        return done.output if status else Graph.open(tmp_path / "g", LABELS)

    return build


def read(graph, text):
    reader = PathReader(graph.words, LABELS, np.zeros(len(LABELS), np.float32), PLAIN)
    lattice = decode(graph, sure_frames(with_blanks(LABELS.encode(text)), LABELS))
    return reader.text(reader.nbest(lattice, PLAIN, 1)[0])


@pytest.mark.parametrize(
    "limit", [None, "_MOST_TOKENS_FOR_KNESER_NEY", "_MOST_TOKENS_AS_CHARACTERS", "_MOST_NGRAMS"]
)
def test_a_graph_from_text_of_any_size_reads_words_that_the_text_lacks(graph, monkeypatch, limit):
    if limit:
        monkeypatch.setattr(from_text, limit, 3)
    assert read(graph("--text", "a.txt", "b.txt"), "ورود در 1.") == "ورود در 1."


def test_closed_vocabularies_hold_the_words_as_the_model_writes_them(graph):
    signs, text, listed = {"1", "."}, {"در", "دو", "دی", "رد"}, {"رو", "دور", "ورد"}
    assert set(graph("--closed", "--text", "a.txt", "--text", "b.txt").words[1:-1]) == signs | text
    assert set(graph("--words", "list.txt", "--text", "a.txt", "b.txt").words[1:-1]) == signs | text | listed
    only_listed = graph("--words", "list.txt")
    assert set(only_listed.words[1:-1]) == signs | listed
    assert read(only_listed, "ورد رو.") == "ورد رو."
    assert read(only_listed, "دو") in listed


@pytest.mark.parametrize("option", ["--text", "--words"])
@pytest.mark.parametrize("text", ["", "Latin only."])
def test_text_in_another_script_is_refused(graph, tmp_path, option, text):
    (tmp_path / "b.txt").write_text(text)
    assert "b.txt: has no word that the model's labels can spell" in graph(option, "b.txt", status=1)
    assert not (tmp_path / "g").exists()
