"""From running text to the language model's tokens (Bluche 2014, III.C; Hamdani 2014, II.D)."""

import logging
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path

import regex

from satr.lm.model import MARKERS
from satr.lm.sources import read_passages
from satr.lm.text import Text
from satr.script.joining import BLANK, SPACE, parse_label, to_labels
from satr.script.labelset import LabelSet
from satr.script.normalise import ZWNJ, normalise
from satr.script.order import to_scan_order
from satr.script.tokens import WORD_START, split_scanned, tokenise

log = logging.getLogger(__name__)

_TATWEEL = "\u0640"
_MARKS = regex.compile(r"\p{M}+")
_TO_ASCII = {ord(digit): str(unicodedata.digit(digit)) for digit in "٠١٢٣٤٥٦٧٨٩۰۱۲۳۴۵۶۷۸۹"}
# What keyboards and typesetters choose between, for one thing written by hand.
_LOOK_ALIKES = ("يی", "كک", "'‘’`", '"“”„«»', "-‐‑‒–—−", "،,", "؛;", "؟?", "%٪")
_RARE = 0.02


def scan_lines(lines: Iterable[str], line_words: int | None = None) -> Iterator[str]:
    """Normalise, put in scan order, and cut paragraphs into lines of about `line_words` words.

    The cuts teach a model that a line begins and ends anywhere in a sentence.
    """
    for line in lines:
        scanned = to_scan_order(normalise(line.replace(WORD_START, " ")))
        parts = round((scanned.count(" ") + 1) / line_words) if line_words else 1
        if parts < 2:
            yield scanned
            continue
        words = scanned.split(" ")
        for i in range(parts):
            yield " ".join(words[i * len(words) // parts : (i + 1) * len(words) // parts])


def scan_file(path: Path, line_words: int | None, encoding: str | None) -> Iterator[str]:
    return scan_lines(read_passages(path, encoding), line_words)


class Cleaner:
    """Splits what `scan_lines` gives into tokens. One that follows a space starts with WORD_START.

    Tokens that `labels` cannot spell are left out. `like` is text whose habits are to be followed: its
    choice among look-alike characters, and the words in which it writes diacritics.
    """

    def __init__(
        self,
        labels: LabelSet | None = None,
        like: Sequence[str] = (),
        *,
        diacritics: bool = False,
        tatweel: bool = False,
        indic_digits: bool = False,
    ) -> None:
        self._diacritics = diacritics
        self._marked = {token for line in like if _MARKS.search(line) for token in tokenise(line)}
        self._table = substitutes(like) | ({} if indic_digits else _TO_ASCII)
        if not tatweel:
            self._table[ord(_TATWEEL)] = ""
        # An ASCII digit is written by any label of its value.
        self._labels = set(labels.labels if labels else ())
        self._labels |= {label.translate(_TO_ASCII) for label in self._labels}
        if self._labels and ZWNJ not in self._labels:
            self._table[ord(ZWNJ)] = " "
        self._split = lru_cache(1 << 19)(self._split_word)
        self._can_spell = lru_cache(1 << 19)(lambda token: self._labels.issuperset(to_labels(token)))
        self._left_out: Counter[str] = Counter()
        self._kept = 0

    def clean(self, lines: Iterable[str]) -> Text:
        text = Text.from_lines(lines)
        results = [self._split(word) if word not in MARKERS else ((), ()) for word in text.words]
        for (_, unspellable), count in zip(results, text.counts().tolist(), strict=True):
            for token in unspellable:
                self._left_out[token] += count
        text = text.rewrite([tokens for tokens, _ in results])
        self._kept += text.size
        return text

    def tokens(self, line: str) -> list[str]:
        """Those that `clean` keeps of a line, without WORD_START."""
        return [token.removeprefix(WORD_START) for word in line.split() for token in self._split(word)[0]]

    def report(self, name: object) -> None:
        """Log what was kept and left out since the last report."""
        message = f"{name}: {self._kept:,} tokens"
        if self._left_out:
            commonest = " ".join(token[:20] for token, _ in self._left_out.most_common(5))
            message += f"; left out {self._left_out.total():,} that the labels cannot spell, as {commonest}"
        log.info("%s", message)
        self._left_out, self._kept = Counter(), 0

    def _split_word(self, word: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """The tokens kept and those left out: tuples, which the garbage collector need not visit."""
        tokens, unspellable = [], []
        for part in word.translate(self._table).split():
            start = WORD_START
            for token in split_scanned(part):
                if not (token.isalpha() or self._diacritics or token in self._marked):
                    token = _MARKS.sub("", token)
                if self._labels and not self._can_spell(token):
                    unspellable.append(token)
                elif token:
                    tokens.append(start + token)
                    start = ""
        return tuple(tokens), tuple(unspellable)


def substitutes(like: Iterable[str]) -> dict[int, str]:
    """For `str.translate`: from look-alike characters to the one that this text uses."""
    seen = Counter("".join(like))
    table: dict[int, str] = {}
    for group in _LOOK_ALIKES:
        usual = max(group, key=seen.__getitem__)
        table |= {ord(other): usual for other in group if seen[other] < _RARE * seen[usual]}
    return table


def alphabet(labels: LabelSet) -> set[str]:
    """What the labels write, as tokens: a lam-alif is one, and digits are ASCII."""
    written = {parse_label(label)[0] for label in labels.labels if label not in (BLANK, SPACE)}
    return {token.translate(_TO_ASCII) for token in written.union(*written)}
