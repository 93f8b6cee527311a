"""L before its blanks: the labels that spell each word, or each piece of an open vocabulary."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pynini

from satr.base.errors import SatrError
from satr.graph.forms import make_forms
from satr.graph.symbols import BACKOFF, EPSILON, Units
from satr.graph.topology import add_arc
from satr.script.joining import SPACE, parse_label, to_labels
from satr.script.pieces import is_open, scanned_characters


@dataclass(frozen=True)
class Lexicon:
    words: list[str]  # the output symbols: epsilon, the words that can be spelled, and #0
    entries: list[tuple[str, list[str]]]  # labels for a word; for a piece characters, whose forms vary
    unspellable: list[str]
    fst: pynini.Fst  # units to words, with disambiguation symbols


def make_lexicon(units: Units, vocabulary: Sequence[str]) -> Lexicon:
    if is_open(vocabulary):
        entries, symbols = _spell_pieces(units, vocabulary)
    else:
        entries = _spell_words(units, vocabulary)
        symbols = {label: units.of(label) for label in units.labels.labels}
    spelled = {word for word, _ in entries}
    words = [EPSILON, *(word for word in vocabulary if word in spelled), BACKOFF]
    number = {word: n for n, word in enumerate(words)}
    spellings = [(number[word], tuple(symbols[s] for s in spelling)) for word, spelling in entries]

    if is_open(vocabulary):
        pieces = _loop(units, spellings, number[BACKOFF], space=None)
        fst = make_forms(units, symbols) @ pieces.arcsort("ilabel")
    else:
        fst = _loop(units, spellings, number[BACKOFF], space=symbols.get(SPACE))
    return Lexicon(
        words, entries, [word for word in vocabulary if word not in spelled], fst.arcsort("olabel")
    )


def _spell_words(units: Units, vocabulary: Sequence[str]) -> list[tuple[str, list[str]]]:
    entries = [(word, to_labels(word)) for word in vocabulary]
    entries += [(digit, [label]) for label, digit in _mapped_digits(units, vocabulary).items()]
    return [
        (word, labels) for word, labels in entries if all(label in units.labels.index for label in labels)
    ]


def _spell_pieces(
    units: Units, vocabulary: Sequence[str]
) -> tuple[list[tuple[str, list[str]]], dict[str, int]]:
    """The entries, and the characters' numbers, which lie above those of the units."""
    written = {" ", *(c for label in units.labels.labels[1:] for c in parse_label(label)[0])}
    numbers = {c: n for n, c in enumerate(sorted(written), units.disambiguation.stop)}
    for label, digit in _mapped_digits(units, "".join(vocabulary)).items():
        numbers[label] = numbers.setdefault(digit, numbers[label])
    entries = [(piece, list(scanned_characters(piece))) for piece in vocabulary]
    return [
        (piece, characters) for piece, characters in entries if set(characters) <= numbers.keys()
    ], numbers


def _mapped_digits(units: Units, known: Iterable[str]) -> dict[str, str]:
    """The Indic digits among the labels that the language model knows only by their ASCII twins."""
    known = set(known)
    twins = {label: str(unicodedata.decimal(label)) for label in units.labels.labels if label.isdecimal()}
    return {label: digit for label, digit in twins.items() if label not in known and digit in known}


def _loop(
    units: Units, spellings: list[tuple[int, tuple[int, ...]]], backoff: int, space: int | None
) -> pynini.Fst:
    """Any sequence of the spellings, each with an optional `space` after it."""
    fst = pynini.Fst()
    fst.add_states(2)
    between, before_space = 0, 1
    fst.set_start(between)
    fst.set_final(between)
    add_arc(fst, between, units.backoff, backoff, between)
    ends = [between]
    if space:
        add_arc(fst, before_space, space, 0, between)
        ends.append(before_space)

    # As in Kaldi: without an ending of its own, such a word could not be told from the next in time.
    prefixes = {spelling[:n] for _, spelling in spellings for n in range(1, len(spelling))}
    counts, seen = Counter(spelling for _, spelling in spellings), Counter[tuple[int, ...]]()
    for word, spelling in spellings:
        symbols = list(spelling)
        if spelling in prefixes or counts[spelling] > 1:
            symbols.append(units.first_ending + seen[spelling])
            seen[spelling] += 1
            if symbols[-1] not in units.disambiguation:
                raise SatrError("the vocabulary", "too many words have one spelling.", "Normalise the text.")
        state, output = between, word
        for symbol in symbols[:-1]:
            add_arc(fst, state, symbol, output, state := fst.add_state())
            output = 0
        for end in ends:
            add_arc(fst, state, symbols[-1], output, end)
    return fst
