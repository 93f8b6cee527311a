"""Lang directories, which hold L and G, and the graph directories that are built from them."""

import logging
import shutil
from pathlib import Path

import pynini
import pywrapfst

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, read_record, write_lines, write_record
from satr.formats.names import NAMES, read_names, write_names
from satr.graph.composition import make_hlg, make_l, without_disambiguation
from satr.graph.fstfile import count_arcs, read_fst
from satr.graph.grammar import make_g, make_names_g
from satr.graph.lexicon import Lexicon, make_lexicon
from satr.graph.limits import confined
from satr.graph.memory import require_memory
from satr.graph.stored import GRAPH_VERSION
from satr.graph.symbols import BACKOFF, EPSILON, Units, read_symbols, write_symbols
from satr.graph.topology import make_h
from satr.lm.automaton import Automaton
from satr.lm.model import MARKERS, UNKNOWN
from satr.script.joining import SPACE
from satr.script.labelset import LabelSet
from satr.script.tokens import tokenise

logger = logging.getLogger(__name__)

_VERSION = 1
_WAY_OUT = "Stage 4 makes a lang directory."


def write_lang(labels: LabelSet, lm: Path, directory: Path) -> None:
    model, units = Automaton.load(lm), Units(labels)
    model.require_sound(lm)
    vocabulary = [word for word in model.words if word not in (*MARKERS, UNKNOWN, EPSILON, BACKOFF)]
    lexicon = make_lexicon(units, vocabulary)
    if not lexicon.entries:
        raise SatrError(lm, "has no word that the labels can spell.", "Use text in the model's script.")
    with atomic_directory(directory, "lang.json") as fresh:
        _fill(fresh, units, lexicon, make_g(model, lexicon.words))
    listed = f", which {directory / 'unspellable.txt'} lists" if lexicon.unspellable else ""
    kept, lost = len(lexicon.words) - 2, len(lexicon.unspellable)
    logger.info(f"{directory}: {kept:,} words. The labels cannot spell {lost:,}{listed}.")


def write_names_lang(labels: LabelSet, source: Path, directory: Path, encoding: str | None = None) -> None:
    """A lang directory whose G accepts one name of `source`, which is a list or a data directory."""
    names, units = read_names(source, encoding), Units(labels)
    tokens = {spelling: tokenise(spelling) for spellings in names for spelling in spellings}
    lexicon = make_lexicon(units, sorted({token for own in tokens.values() for token in own}))
    spelled = set(lexicon.words).issuperset
    lost = [spellings[0] for spellings in names if not any(spelled(tokens[s]) for s in spellings)]
    if len(lost) == len(names):
        raise SatrError(source, "has no name that the labels can spell.", "Use a list in the model's script.")
    with atomic_directory(directory, "lang.json") as fresh:
        _fill(fresh, units, lexicon, make_names_g(filter(spelled, tokens.values()), lexicon.words))
        write_names(fresh / NAMES, {str(number): own for number, own in enumerate(names, 1)})
    logger.info(f"{directory}: a closed list of names, with {len(tokens):,} spellings in all.")
    if lost:
        logger.warning(
            f'The labels cannot spell {len(lost):,} names, such as "{lost[0]}", so those are never read. '
            f"{directory / 'unspellable.txt'} lists the words."
        )


def _fill(directory: Path, units: Units, lexicon: Lexicon, g: pynini.Fst) -> None:
    units.labels.write(directory / "labels.txt")
    write_symbols(directory / "phones.txt", units.names())
    write_symbols(directory / "words.txt", lexicon.words)
    entries = ([word, *(SPACE if s == " " else s for s in spelling)] for word, spelling in lexicon.entries)
    write_lines(directory / "lexicon.txt", map(" ".join, entries))
    write_lines(directory / "unspellable.txt", lexicon.unspellable)
    _write(lexicon.fst, directory / "L_noblank.fst")
    _write(with_blanks := make_l(units, lexicon.fst.copy()), directory / "L_disambig.fst")
    with_blanks.relabel_pairs(opairs=[(lexicon.words.index(BACKOFF), 0)])
    _write(without_disambiguation(units, with_blanks).rmepsilon().arcsort("olabel"), directory / "L.fst")
    _write(g, directory / "G.fst")
    write_record(directory / "lang.json", _VERSION, {"labels": units.labels.digest})


def write_graph(lang: Path, directory: Path, gigabytes: float | None = None) -> None:
    fields = read_record(lang / "lang.json", _VERSION, _WAY_OUT)
    units, words = Units(LabelSet.read(lang / "labels.txt")), read_symbols(lang / "words.txt")
    if fields.get("labels") != units.labels.digest:
        raise SatrError(lang, "its labels.txt is not the one that it was made with.", _WAY_OUT)
    spelling = read_fst(lang / "L_noblank.fst", len(units.names()), len(words), _WAY_OUT).arcsort("olabel")
    g = read_fst(lang / "G.fst", len(words), len(words), _WAY_OUT).arcsort("ilabel")
    require_memory(lang / "G.fst", count_arcs(g), gigabytes)

    def compose(path: Path) -> int:
        graph = make_hlg(units, spelling, g)
        if not graph.num_states():
            raise SatrError(lang, "gives an empty graph: G accepts nothing that L spells.", _WAY_OUT)
        _write(pywrapfst.convert(graph, "const"), path)
        return int(graph.num_states())

    with atomic_directory(directory, "graph.json") as fresh:
        states = confined(lambda: compose(fresh / "HLG.fst"), lang, count_arcs(spelling) + count_arcs(g))
        _write(make_h(units), fresh / "H.fst")
        for name in "labels.txt", "phones.txt", "words.txt":
            shutil.copyfile(lang / name, fresh / name)
        write_record(
            fresh / "graph.json", GRAPH_VERSION, {"labels": units.labels.digest, "words": len(words)}
        )
    logger.info(f"{directory}: {states:,} states, {(directory / 'HLG.fst').stat().st_size / 1e6:,.1f} MB.")


def _write(fst: pywrapfst.Fst, path: Path) -> None:
    try:
        fst.write(path)
    except pywrapfst.FstIOError:
        raise SatrError(path, "cannot be written.", "Is the disk full?") from None
