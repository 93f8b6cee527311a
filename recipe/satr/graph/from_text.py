"""A graph straight from a user's text or word list: stages 4 and 5, with their defaults and no corpus."""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import regex

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.graph.lang import write_graph, write_lang
from satr.graph.symbols import BACKOFF, EPSILON
from satr.lm.arpa import write_arpa
from satr.lm.cleaning import Cleaner, alphabet, scan_file, scan_lines
from satr.lm.estimation import estimate
from satr.lm.model import MARKERS, NgramModel
from satr.lm.pruning import prune
from satr.lm.sources import find_sources
from satr.lm.text import Text
from satr.lm.units import Subwords, to_characters, to_words
from satr.lm.vocabulary import SPECIAL, make_vocabulary, rank_words
from satr.script.joining import parse_label
from satr.script.labelset import LabelSet
from satr.script.tokens import WORD_START

logger = logging.getLogger(__name__)

_SIGN = regex.compile(r"[\p{N}\p{P}\p{S}]")
_LINE_WORDS = 10
_MOST_WORDS, _SUBWORDS, _MOST_NGRAMS = 60_000, 2000, 500_000
# Stage 4 finds on its development text that Witten-Bell is the better character model once it is pruned hard.
_MOST_TOKENS_FOR_KNESER_NEY = 300_000
_MOST_TOKENS_AS_CHARACTERS = 10_000_000


def write_graph_from_text(
    labels: LabelSet,
    texts: Sequence[Path],
    directory: Path,
    *,
    word_list: Path | None = None,
    closed: bool = False,
    priors: Sequence[float] = (),
    encoding: str | None = None,
    gigabytes: float | None = None,
) -> None:
    """The vocabulary is open, unless it is `closed` or there is a `word_list`.

    The labels' `priors` tell which of two look-alike letters the model writes, and the text follows.
    """
    shares = priors or [1 / len(labels)] * len(labels)
    usual = [parse_label(k)[0] * round(1e5 * p) for k, p in zip(labels.labels[1:], shares[1:], strict=True)]
    cleaner = Cleaner(labels, like=usual)

    def clean(lines: Iterator[str], name: str) -> Text:
        text = cleaner.clean(lines)
        cleaner.report(name)
        if not any(map(str.isalnum, "".join(text.words[len(MARKERS) :]))):
            raise SatrError(name, "has no word that the model's labels can spell.", "Use the model's script.")
        return text

    files = (scan_file(path, _LINE_WORDS, encoding) for path in find_sources(texts))
    text = clean(chain.from_iterable(files), ", ".join(map(str, texts))) if texts else None
    listed = clean(scan_lines(_entries(word_list, encoding)), str(word_list)) if word_list else None
    model = (
        _open_model(labels, text) if text and not (closed or listed) else _word_model(labels, text, listed)
    )
    logger.info(f"The language model has order {model.order}, and {model.size:,} n-grams.")
    with tempfile.TemporaryDirectory(prefix="satr-") as scratch:
        lm, lang = Path(scratch, "lm.arpa"), Path(scratch, "lang")
        write_arpa(model, lm)
        write_lang(labels, lm, lang)
        write_graph(lang, directory, gigabytes)


def _entries(path: Path, encoding: str | None) -> Iterator[str]:
    """A word or a name on each line. A number after it, as in Kaldi's words.txt, is passed over."""
    for _, line in read_lines(path, encoding):
        first, *rest = line.split()
        if first not in (*SPECIAL, EPSILON, BACKOFF):
            yield " ".join([first, *(word for word in rest if not word.isdecimal())])


def _open_model(labels: LabelSet, text: Text) -> NgramModel:
    if text.size > _MOST_TOKENS_AS_CHARACTERS:
        pieces, order, smoothing = Subwords([text], _SUBWORDS).split(text), 4, "kn-interp"
    elif text.size > _MOST_TOKENS_FOR_KNESER_NEY:
        pieces, order, smoothing = to_characters(text), 6, "wb-interp"
    else:
        pieces, order, smoothing = to_characters(text), 8, "kn-interp"
    return _first_pass(
        pieces, make_vocabulary([*alphabet(labels), WORD_START, *pieces.words]), order, smoothing
    )


def _word_model(labels: LabelSet, text: Text | None, listed: Text | None) -> NgramModel:
    """Every listed word is kept, and every digit and sign that the labels write."""
    words = [token for token in alphabet(labels) if _SIGN.fullmatch(token)]
    words += to_words(listed).words if listed else []
    if not text:
        vocabulary = make_vocabulary(words)
        return estimate(Text.from_lines([" ".join(vocabulary)]), vocabulary, 1, "wb-interp")
    text = to_words(text)
    return _first_pass(
        text, make_vocabulary(words + rank_words([text], None)[0][:_MOST_WORDS]), 3, "kn-interp"
    )


def _first_pass(text: Text, vocabulary: list[str], order: int, smoothing: str) -> NgramModel:
    model, size = estimate(text, vocabulary, order, smoothing), _MOST_NGRAMS + len(vocabulary)
    if model.size <= size:
        return model
    histories = (
        estimate(text, vocabulary, min(order - 1, 6), "wb-interp") if smoothing == "kn-interp" else None
    )
    return prune(model, size=size, histories=histories)
