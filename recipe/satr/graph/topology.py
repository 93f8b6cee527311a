"""H, and the blanks of L: what turns a sequence of labels into frames under CTC (Bluche 2014, IV.A)."""

import pynini

from satr.graph.symbols import BLANK_UNIT, Units


def make_h(units: Units) -> pynini.Fst:
    """Frames to units. Each label, the blank too, is an HMM of one state with a self-loop."""
    h = _all_final(units.backoff)
    for state in h.states():
        for unit in BLANK_UNIT, *units.written:
            add_arc(h, state, unit, 0 if unit == state else unit, unit)
        for symbol in units.disambiguation:
            add_arc(h, state, symbol, symbol, state)
    return h.arcsort("olabel")


def make_blanks(units: Units) -> pynini.Fst:
    """Units with blanks to units without. A blank is optional, but required between equal labels.

    The state is the last unit, so this holds across words too.
    """
    blanks = _all_final(units.backoff)
    for state in blanks.states():
        for unit in units.written:
            if unit != state:
                add_arc(blanks, state, unit, unit, unit)
        if state != BLANK_UNIT:
            add_arc(blanks, state, BLANK_UNIT, 0, BLANK_UNIT)
            # Only before the blank, which spares the graph a second path and the search most epsilons.
            for symbol in units.disambiguation:
                add_arc(blanks, state, symbol, symbol, state)
    return blanks.arcsort("olabel")


def add_arc(fst: pynini.Fst, state: int, input_label: int, output_label: int, next_state: int) -> None:
    fst.add_arc(state, pynini.Arc(input_label, output_label, _FREE, next_state))


_FREE = pynini.Weight.one("tropical")


def _all_final(states: int) -> pynini.Fst:
    fst = pynini.Fst()
    fst.add_states(states)
    fst.set_start(0)
    for state in range(states):
        fst.set_final(state)
    return fst
