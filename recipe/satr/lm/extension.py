"""Mixing new text into a finished model, of which only the automaton is left."""

import math
from collections.abc import Sequence

import numpy as np

from satr.lm.automaton import Automaton
from satr.lm.estimation import estimate
from satr.lm.mixing import mix, mixing_weights
from satr.lm.model import BOS, LN_10, LOG_ZERO, MARKERS, Level, NgramModel, find
from satr.lm.sampling import Walker
from satr.lm.text import Text
from satr.lm.units import to_words
from satr.script.joining import ALIFS, LAM
from satr.script.pieces import is_open
from satr.script.tokens import flip_latin

_LEAST_LINES_TO_WEIGH = 100
_USUAL_WEIGHT = 0.2  # of each new text, where there is too little to tell
_LEAST_OLD_WEIGHT = 0.3  # held-out lines flatter the new text, since they come from the same pages
_NEW_UNIT_COST = 20.0


def to_model(automaton: Automaton) -> NgramModel:
    """The inverse of `Automaton.from_model`. An n-gram whose suffix has no arc, which is rare, is lost."""
    source = np.repeat(np.arange(len(automaton.backoff_state)), np.diff(automaton.first_arc))
    ngram_of = np.full(len(automaton.backoff_state), -1, np.int32)  # each state's, within its level
    log_prob, backoff = automaton.cost / -LN_10, automaton.backoff_cost / -LN_10

    arcs = np.arange(automaton.first_arc[1])
    levels = [Level.unigrams(np.full(len(automaton.words), LOG_ZERO, np.float32))]
    levels[0].log_prob[automaton.word[arcs]] = log_prob[arcs]
    ngrams, targets = (
        np.append(automaton.word[arcs], BOS),
        np.append(automaton.next_state[arcs], automaton.start),
    )
    last = 0  # of the states of the levels below, which are numbered first
    while (is_own := targets > last).any():
        ngram_of[targets[is_own]] = ngrams[is_own]
        levels[-1].backoff[ngrams[is_own]] = backoff[targets[is_own]]
        arcs = np.arange(automaton.first_arc[last + 1], automaton.first_arc[(last := targets.max()) + 1])
        arcs = arcs[ngram_of[source[arcs]] >= 0]
        history, word = ngram_of[source[arcs]], automaton.word[arcs]
        suffix = find(levels, len(levels), levels[-1].suffix[history], word)
        if not (kept := suffix >= 0).any():
            break
        arcs = arcs[kept]
        zeros = np.zeros(len(arcs), np.float32)
        levels.append(Level(history[kept], word[kept], suffix[kept], log_prob[arcs], zeros))
        ngrams, targets = np.arange(len(arcs)), automaton.next_state[arcs]
    return NgramModel(automaton.words, levels)


def in_units_of(model: Automaton, text: Text) -> Text:
    """What `Cleaner` gives, as words, or as the pieces that the model finds likeliest for each word."""
    if not is_open(model.words):
        return to_words(text)
    walker = Walker(model)
    pieces = {flip_latin(piece): n for n, piece in enumerate(model.words) if n >= len(MARKERS)}
    longest = max(map(len, pieces))
    return text.rewrite([_split(flip_latin(word), pieces, longest, walker) for word in text.words])


def _split(word: str, pieces: dict[str, int], longest: int, walker: Walker) -> list[str]:
    """A search that keeps one way to each letter. A character that no piece has becomes a new one."""
    # A lam-alif is one label, so no boundary may fall in it.
    cuts = [i for i in range(len(word) + 1) if not (word[i - 1 : i] == LAM and word[i : i + 1] in ALIFS)]
    best: dict[int, tuple[float, int, list[str]]] = {0: (0.0, 0, [])}
    for n, start in enumerate(cuts):
        cost, state, path = best[start]
        for end in cuts[n + 1 : n + 1 + longest]:
            if (piece := word[start:end]) in pieces:
                more, following = walker.step(state, pieces[piece])
            elif end == cuts[n + 1]:
                more, following = _NEW_UNIT_COST, 0
            else:
                continue
            if end not in best or cost + more < best[end][0]:
                best[end] = cost + more, following, [*path, flip_latin(piece)]
    return best[len(word)][2]


def mixed_with(old: NgramModel, texts: Sequence[Text], typical: Text | None) -> NgramModel:
    """All are in the model's units. `typical` is one of `texts`, and a part of it weighs them all."""
    vocabulary = list(dict.fromkeys([*old.words, *(word for text in texts for word in text.words)]))

    def model_of(text: Text) -> NgramModel:
        return estimate(text, vocabulary, old.order, "kn-interp")

    models = [model_of(text) for text in texts]
    shares = np.full(len(texts), _USUAL_WEIGHT)
    if typical and len(starts := np.flatnonzero(typical.ids == BOS)) >= _LEAST_LINES_TO_WEIGH:
        cut = starts[math.ceil(0.85 * len(starts))]
        rest, held_out = (Text(typical.words, ids) for ids in np.split(typical.ids, [cut]))
        trial = [
            model_of(rest) if text is typical else model for text, model in zip(texts, models, strict=True)
        ]
        shares = mixing_weights([old, *trial], held_out)[1:]
    shares *= min((1 - _LEAST_OLD_WEIGHT) / shares.sum(), 1)
    return mix([old, *models], np.append(1 - shares.sum(), shares))
