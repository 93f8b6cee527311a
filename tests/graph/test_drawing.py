import re
import subprocess

import numpy as np
import pytest
from lxml import etree

from satr.base.errors import SatrError
from satr.base.graphviz import quoted, write_drawing
from satr.graph import drawing
from satr.lattice._native import Lattice
from satr.lattice.directory import write_lattices
from satr.lattice.paths import PathReader
from satr.lattice.settings import Weights
from satr.script.labelset import LabelSet
from tests.searching import build

LABELS = LabelSet.from_texts(["درو"])


def arcs(path):
    """Each arc's label, less the marks of direction, and whether it is bold."""
    found = re.findall(r'-> \d+ \[label="(.*?)"( penwidth)?', path.read_text().replace("\u200e", ""))
    return [(label, bool(bold)) for label, bold in found]


@pytest.fixture
def lang(tmp_path):
    build(tmp_path, LABELS, ["در در و", "رو"], order=1)
    return tmp_path / "lang"


def test_text_is_drawn_as_it_is(tmp_path, oracle):
    oracle("dot")
    texts = ['a"] b -> c [label="', "\\N\\", "&lt;<b>", "ہے"]
    write_drawing(tmp_path / "a.svg", f"digraph {{ a [label={quoted(chr(10).join(texts) + chr(1))}] }}")
    drawn = [text.text.strip() for text in etree.parse(tmp_path / "a.svg").iterfind(".//{*}text")]
    assert drawn == texts


def test_without_graphviz_there_is_still_text(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")
    for name, message in ("a.svg", "name the output a.dot"), ("a.doc", "no kind of drawing"):
        with pytest.raises(SatrError, match=message):
            write_drawing(tmp_path / name, "digraph {}")
    write_drawing(tmp_path / "a.dot", "digraph {}")
    assert [path.name for path in tmp_path.iterdir()] == ["a.dot"]


def test_g_has_the_arcs_that_openfst_prints(lang, tmp_path, satr, oracle):
    satr("graph", "--draw", "G", lang, tmp_path / "G.dot")
    command = [oracle("fstprint"), f"--isymbols={lang}/words.txt", lang / "G.fst"]
    rows = [line.split() for line in subprocess.check_output(command, text=True).splitlines()]
    expected = [f"{row[2]} / {float(row[4]):.2f}" for row in rows if len(row) == 5]
    assert len(expected) == 3
    assert [label for label, _ in arcs(tmp_path / "G.dot")] == expected


def test_a_large_l_is_refused_and_its_part_for_a_word_is_drawn(lang, tmp_path, satr, monkeypatch):
    monkeypatch.setattr(drawing, "MAX_ARCS", 15)
    assert "--only" in satr("graph", "--draw", "L", lang, tmp_path / "L.dot", status=1).output
    assert (
        'no "دو"' in satr("graph", "--draw", "L", "--only", "دو", lang, tmp_path / "L.dot", status=1).output
    )
    satr("graph", "--draw", "L", "--only", "و", lang, tmp_path / "L.dot")
    assert {label for label, _ in arcs(tmp_path / "L.dot")} == {"∅ : ε", "␣ : ε", "و_A : و"}


def test_a_lattice_is_pruned_under_its_tuned_weights(tmp_path, satr):
    # With an LM weight of 1 the paths cost 4, 5 and 9; with 0.1 they cost 3.1, 1.4 and 9.
    lattice = Lattice.from_text("0 1 1 1,3,1\n0 1 2 4,1,1\n0 2 1 0,4,1\n2 1 2 0,5,\n1\n", 3, 2)
    reader = PathReader(["<eps>", "a", "b"], LABELS, np.zeros(len(LABELS), np.float32), Weights(lm_weight=1))
    write_lattices(tmp_path, (1, 1), reader, [("line", lattice)])

    def draw(*options):
        satr("graph", "--draw", "lattice", "--key", "line", *options, tmp_path, tmp_path / "a.dot")
        return arcs(tmp_path / "a.dot")

    assert len(draw()) == 4
    assert draw("--beam", 1) == [("a\\n1.00, 3.00", True), ("b\\n4.00, 1.00", False)]
    Weights(lm_weight=0.1).write(tmp_path / "weights.json")
    assert draw("--beam", 1) == [("b\\n4.00, 1.00", True)]
    assert (
        "no lattice" in satr("graph", "--draw", "lattice", "--key", "x", tmp_path, "a.dot", status=1).output
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--draw", "G", "--beam", "1"], "--beam does not go with --draw G"),
        (["--draw", "lattice"], "needs --key"),
        (["--model", "."], "--model does not go with a lang directory"),
        (["."], "Expected a lang directory"),
    ],
)
def test_options_of_another_use_are_refused(tmp_path, satr, options, message):
    assert message in satr("graph", *options, tmp_path, tmp_path / "out", status=2).output
