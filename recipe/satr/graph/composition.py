"""Composing, determinising and minimising."""

import pynini

from satr.graph.symbols import Units
from satr.graph.topology import make_blanks, make_h

_DELTA = 1e-4  # costs this close count as equal


def make_l(units: Units, spelling: pynini.Fst) -> pynini.Fst:
    """L with its blanks and disambiguation symbols, from the lexicon without blanks."""
    return (make_blanks(units) @ optimised(spelling)).arcsort("olabel")


def make_hlg(units: Units, spelling: pynini.Fst, g: pynini.Fst) -> pynini.Fst:
    """H∘L∘G. Composition is associative, so the blanks, which double its size, can wait until the end."""
    frames = (make_h(units) @ make_blanks(units).arcsort("ilabel")).arcsort("olabel")
    return without_disambiguation(units, frames @ optimised(spelling @ g)).arcsort("ilabel")


def optimised(fst: pynini.Fst) -> pynini.Fst:
    """Determinised, then minimised with labels and costs left where they are, as Kaldi does it."""
    if fst.properties(pynini.I_DETERMINISTIC, True) != pynini.I_DETERMINISTIC:
        fst = pynini.determinize(fst, delta=_DELTA)
    mapper = pynini.EncodeMapper(fst.arc_type(), encode_labels=True, encode_weights=True)
    return fst.encode(mapper).minimize().decode(mapper).arcsort("ilabel")


def without_disambiguation(units: Units, fst: pynini.Fst) -> pynini.Fst:
    return fst.relabel_pairs(ipairs=[(symbol, 0) for symbol in units.disambiguation])
