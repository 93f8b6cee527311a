"""Unicode's joining rules as a transducer, so that forms come out right across the edges of subwords."""

from collections.abc import Mapping
from enum import IntEnum

import pynini

from satr.graph.symbols import Units
from satr.graph.topology import add_arc
from satr.script.joining import ALIFS, LAM, SPACE, Joining, joining_type, parse_label


class _After(IntEnum):
    """What the last label asks of the next."""

    NOTHING = 0  # a line starts as a word does, though no space is written
    SPACE = 1  # no second space
    FREE = 2  # it does not join back
    JOINED = 3  # it joins back
    JOINED_LAM = 4  # it joins back, and is no alif: that would be one label
    BROKEN = 5  # it is no letter, since any letter would have been joined to


def make_forms(units: Units, characters: Mapping[str, int]) -> pynini.Fst:
    """Units to characters, for just those sequences that `to_labels` gives. `characters` numbers them."""
    forms = pynini.Fst()
    forms.add_states(len(_After))
    forms.set_start(_After.NOTHING)
    for state in _After.NOTHING, _After.FREE, _After.BROKEN:
        forms.set_final(state)
    add_arc(forms, _After.NOTHING, units.unwritten, characters[" "], _After.SPACE)
    space = units.of(SPACE) if units.labels.has_space else units.unwritten
    for state in _After.FREE, _After.BROKEN:
        add_arc(forms, state, space, characters[" "], _After.SPACE)

    for label in units.labels.labels[1:]:
        text = parse_label(label)[0]
        if label == SPACE or not set(text) <= characters.keys():
            continue
        for state in _After:
            if (target := _follow(state, label)) is None:
                continue
            if len(text) == 2:
                alif = forms.add_state()
                add_arc(forms, alif, units.unwritten, characters[text[1]], target)
                add_arc(forms, state, units.of(label), characters[text[0]], alif)
            else:
                add_arc(forms, state, units.of(label), characters[text], target)

    for anywhere in range(forms.num_states()):
        for symbol in set(units.disambiguation) - {units.unwritten}:
            add_arc(forms, anywhere, symbol, symbol, anywhere)
    return forms.arcsort("olabel")


def _follow(state: _After, label: str) -> _After | None:
    text, joins_before, joins_after = parse_label(label)
    kind = joining_type(text[-1])
    if state == _After.NOTHING:
        return None
    if kind == Joining.TRANSPARENT:
        return {_After.SPACE: _After.FREE, _After.JOINED_LAM: _After.JOINED}.get(state, state)
    if joins_before != (state in (_After.JOINED, _After.JOINED_LAM)):
        return None
    if (state == _After.BROKEN and kind != Joining.NONE) or (state == _After.JOINED_LAM and text in ALIFS):
        return None
    if joins_after:
        return _After.JOINED_LAM if text == LAM else _After.JOINED
    return _After.BROKEN if kind == Joining.DUAL else _After.FREE
