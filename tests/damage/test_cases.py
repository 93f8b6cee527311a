"""Damage that chance seldom finds, and odd files that are not damaged."""

import struct
import subprocess

import numpy as np
import pynini
import pytest

from satr.base.errors import SatrError
from satr.graph import limits
from satr.graph.fstfile import read_fst
from satr.graph.lang import write_graph
from satr.graph.stored import Graph
from satr.lattice._native import Lattice
from satr.lattice.settings import Beams
from satr.script.labelset import LabelSet
from tests.searching import build, decode, random_frames

LABELS = LabelSet.from_texts(["درو"])


@pytest.fixture
def graph(tmp_path):
    return build(tmp_path, LABELS, ["در دو", "دو رد در"])


def test_a_g_that_cannot_be_determinised_is_given_up(graph, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LEAST_SECONDS", 1)
    # Two loops on one word, with different costs: the textbook case.
    g = pynini.Fst()
    g.add_states(3)
    g.set_start(0)
    for state in 1, 2:
        g.set_final(state)
        for source in 0, state:
            g.add_arc(source, pynini.Arc(1, 1, state, state))
    g.write(tmp_path / "lang/G.fst")
    before = (tmp_path / "graph/HLG.fst").read_bytes()
    with pytest.raises(SatrError, match="gives no graph within 1 s"):
        write_graph(tmp_path / "lang", tmp_path / "graph")
    assert (tmp_path / "graph/HLG.fst").read_bytes() == before


@pytest.mark.parametrize("options", [[], ["--fst_type=const"], ["--fst_type=const", "--fst_align"]])
def test_an_fst_from_openfsts_tools_is_read_whole(graph, tmp_path, oracle, options):
    g = pynini.Fst.read(tmp_path / "lang/G.fst")
    symbols = pynini.SymbolTable.read_text(tmp_path / "lang/words.txt")
    g.copy().set_input_symbols(symbols).set_output_symbols(symbols).write(tmp_path / "a.fst")
    subprocess.run(
        [oracle("fstconvert"), "--fst_type=vector", *options, "a.fst", "b.fst"], cwd=tmp_path, check=True
    )
    assert pynini.equal(read_fst(tmp_path / "b.fst", 5, 5, ""), g)


@pytest.mark.parametrize("cost", [-np.inf, -3e38, 3e38])
def test_final_costs_that_overflow_are_refused(graph, tmp_path, cost):
    path, states = tmp_path / "graph/HLG.fst", graph.fst.states.copy()
    states["final"] = cost
    damaged = path.read_bytes().replace(graph.fst.states.tobytes(), states.tobytes())
    path.unlink()
    path.write_bytes(damaged)
    with pytest.raises(SatrError, match="the graph is damaged"):
        decode(Graph.open(path.parent, LABELS), random_frames(0, 5, LABELS))


def test_a_count_of_arcs_that_no_memory_holds_is_refused(graph, tmp_path):
    path = tmp_path / "lang/G.fst"
    data = bytearray(path.read_bytes())
    struct.pack_into("<q", data, data.index(b"standard") + 52, 2**60)  # the first state's
    path.write_bytes(data)
    with pytest.raises(SatrError, match="cut short"):
        write_graph(path.parent, tmp_path / "graph")


def test_rounding_does_not_lose_the_best_path(graph):
    for seed in range(20):
        frames = random_frames(seed, 200, LABELS) - 150  # as a GMM's log likelihoods are
        assert decode(graph, frames, beams=Beams(lattice_beam=0)).arcs


def test_a_lattice_that_was_cut_between_lines_is_refused():
    with pytest.raises(ValueError, match="no path to a final state"):
        Lattice.from_text("0 1 1 1,3,1\n", 2, 2)
