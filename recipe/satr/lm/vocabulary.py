"""Choosing a vocabulary from several sources (Bluche 2014, equation 1)."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.lm.mixing import em_weights
from satr.lm.model import MARKERS, UNKNOWN, Doubles
from satr.lm.text import Text
from satr.script.normalise import normalise

SPECIAL = (*MARKERS, UNKNOWN)


def make_vocabulary(words: Iterable[str]) -> list[str]:
    """The markers, <unk>, and then `words` in order."""
    return [*SPECIAL, *sorted(set(words).difference(SPECIAL))]


def read_vocabulary(path: Path, encoding: str | None = None) -> list[str]:
    """A word on each line. What follows it, such as its number in Kaldi's words.txt, is passed over."""
    words = {word for _, line in read_lines(path, encoding) for word in normalise(line).split()[:1]}
    if not (words := words.difference(SPECIAL, ("<UNK>", "<eps>", "#0"))):
        raise SatrError(path, "holds no words.", "Make it with satr lm vocab.")
    return make_vocabulary(words)


def rank_words(sources: Sequence[Text], held_out: Text | None) -> tuple[list[str], Doubles]:
    """All words, the likeliest first, and the sources' weights. With no held-out text, counts are pooled."""
    words = sorted(set().union(*(source.words for source in sources)).difference(SPECIAL))
    index = {word: i for i, word in enumerate(words)}

    def counts(text: Text) -> Doubles:
        places = [index.get(word, len(words)) for word in text.words]
        return np.bincount(places, text.counts(), len(words) + 1)[:-1].astype(np.float64)

    shares = np.array([counts(source) for source in sources])
    totals = np.maximum(shares.sum(axis=1), 1)
    shares /= totals[:, None]
    weights = totals / totals.sum()
    if held_out:
        wanted = counts(held_out)
        weights = em_weights(shares[:, wanted > 0], wanted[wanted > 0])
    return [words[i] for i in np.argsort(-(weights @ shares), kind="stable")], weights


def oov_rate(text: Text, vocabulary: Iterable[str]) -> float:
    """The percentage of tokens that `vocabulary` lacks."""
    known = set(vocabulary) - {UNKNOWN}
    return 100 * float(text.counts()[[word not in known for word in text.words]].sum()) / max(text.size, 1)
