"""The graph directory of an HMM, from the lang directory that CTC's graph is built from too."""

import logging
import shutil
from pathlib import Path

import numpy as np
import pynini
import pywrapfst
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, read_record, write_record
from satr.graph.bakis import expand
from satr.graph.composition import optimised
from satr.graph.constfst import ConstFst
from satr.graph.context import make_c
from satr.graph.fstfile import count_arcs, read_fst
from satr.graph.limits import confined
from satr.graph.memory import require_memory
from satr.graph.neighbours import Contexts
from satr.graph.stored import GRAPH_VERSION, REBUILD
from satr.graph.symbols import Units, read_symbols
from satr.graph.transitions import Transitions
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

_WAY_OUT = "Stage 4 makes a lang directory."


def make_clg(units: Units, contexts: Contexts, spelling: pynini.Fst, g: pynini.Fst) -> pynini.Fst:
    """Its inputs are the numbers of HMMs, plus one."""
    clg = optimised(make_c(units, contexts) @ optimised(spelling @ g))
    first = len(contexts.labels) + 1
    return clg.relabel_pairs(ipairs=[(first + n, 0) for n in range(len(units.disambiguation))]).arcsort(
        "ilabel"
    )


def write_hclg(
    lang: Path,
    labels: LabelSet,
    contexts: Contexts,
    table: NDArray[np.int32],
    transitions: Transitions,
    directory: Path,
) -> None:
    """`table` holds the transitions, as [HMM, state, move]."""
    if read_record(lang / "lang.json", 1, _WAY_OUT).get("labels") != labels.digest:
        raise SatrError(
            lang, "was made for other labels than the model's.", "Run satr lang with its labels.txt."
        )
    units, words = Units(labels), read_symbols(lang / "words.txt")
    spelling = read_fst(lang / "L_noblank.fst", units.disambiguation.stop, len(words), _WAY_OUT)
    g = read_fst(lang / "G.fst", len(words), len(words), _WAY_OUT)
    # Where CTC's graph has a label and a blank, this has about twice as many states for each move.
    require_memory(lang / "G.fst", count_arcs(g), None, (table >= 0).sum() / len(table) / 3)

    def compose(path: Path) -> None:
        clg = make_clg(units, contexts, spelling.arcsort("olabel"), g.arcsort("ilabel"))
        if not clg.num_states():
            raise SatrError(lang, "gives an empty graph: G accepts nothing that L spells.", _WAY_OUT)
        path.write_bytes(pywrapfst.convert(clg, "const").write_to_string())

    with atomic_directory(directory, "graph.json") as fresh:
        confined(
            lambda: compose(fresh / "CLG.fst"),
            lang,
            count_arcs(spelling) + count_arcs(g) + contexts.hmms.size,
        )
        graph = expand(ConstFst.map(fresh / "CLG.fst", REBUILD), table)
        graph.write_sorted(fresh / "HCLG.fst")
        for name in "labels.txt", "words.txt":
            shutil.copyfile(lang / name, fresh / name)
        fields = {"labels": labels.digest, "words": len(words), "transitions": transitions.digest}
        write_record(fresh / "graph.json", GRAPH_VERSION, fields)
    size = (directory / "HCLG.fst").stat().st_size
    logger.info(f"{directory}: {len(graph.states):,} states, {size / 1e6:,.1f} MB.")
