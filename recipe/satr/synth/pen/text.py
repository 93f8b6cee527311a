"""What pen lines say: runs of words from real text, with more of what such text has too little of."""

import heapq
import string
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import chain, islice
from pathlib import Path
from random import Random

import regex

from satr.lm.sources import read_passages
from satr.script.joining import parse_label
from satr.script.labelset import LabelSet
from satr.script.normalise import normalise
from satr.synth.pen.drawing import can_draw
from satr.synth.pen.labels import ARABIC_DIGITS, VOWEL_MARKS

_WORDS_IN_A_RUN = 30
_LONGEST_WORD = 30
_ODD_WORDS = 0.07  # the share of words that are made up, or get marks or punctuation
_ARABIC_LETTER = regex.compile(r"\p{Bidi_Class=AL}")
_SELDOM_WRITTEN = regex.compile(r"[\u064c-\u0652\u0640]")


def sample_runs(file: Path, count: int, random: Random, encoding: str | None = None) -> list[str]:
    """`count` runs of words from all over a file, which is read once, however it is cut into lines."""
    words = chain.from_iterable(passage.split() for passage in read_passages(file, encoding))
    return [" ".join(run) for run in heapq.nsmallest(count, runs_of(words), key=lambda _: random.random())]


def runs_of(words: Iterator[str]) -> Iterator[list[str]]:
    while run := list(islice(words, _WORDS_IN_A_RUN)):
        yield run


def is_arabic_word(word: str) -> bool:
    return len(word) <= _LONGEST_WORD and bool(_ARABIC_LETTER.search(word))


class PenText:
    """Lines of text that `labels` can spell and the pen can draw, from `passages` of any length."""

    def __init__(self, passages: Iterable[str], labels: LabelSet) -> None:
        self.passages, self.labels = [passage for passage in passages if passage.strip()], labels
        self._is_usable = lru_cache(1 << 17)(self._check)
        units = {parse_label(label)[0] for label in labels.labels[1:]}
        self._letters: Sequence[str] = sorted(
            unit for unit in units if _ARABIC_LETTER.match(unit) and unit.isalpha()
        )
        self._signs: Sequence[str] = sorted(unit for unit in units if regex.match(r"[\p{P}\p{S}]", unit))

    def has_words(self) -> bool:
        return any(any(self._words(passage)) for passage in self.passages)

    def line(self, length: int, random: Random) -> str:
        """About `length` characters. There must be words: see `has_words`."""
        text = ""
        while True:
            words = list(self._words(random.choice(self.passages)))
            for word in words[random.randrange(max(len(words) - 8, 1)) :]:
                if random.random() < _ODD_WORDS and self._is_usable(
                    odd := normalise(self._odd(word, random))
                ):
                    word = odd
                text = f"{text} {word}".lstrip()
                if len(text) >= length - 2:
                    return text

    def _words(self, passage: str) -> Iterator[str]:
        words = normalise(_SELDOM_WRITTEN.sub("", passage)).split()
        return (word for word in words if is_arabic_word(word) and self._is_usable(word))

    def _check(self, word: str) -> bool:
        return bool(self.labels.encode(word)) and can_draw(word)

    def _odd(self, word: str, random: Random) -> str:
        def some(characters: Sequence[str], most: int) -> str:
            return "".join(random.choices(characters or " ", k=random.randint(1, most)))

        def vowelled(share: float) -> str:
            marks = (
                some(VOWEL_MARKS + "\u064e\u064f\u0650\u0651" * 2, 1) * (random.random() < share)
                for _ in word
            )
            return "".join(letter + mark * letter.isalpha() for letter, mark in zip(word, marks, strict=True))

        latin = some(string.ascii_lowercase, 7)
        choices = {
            word + "،": 6,
            word + random.choice("..:؛؟!"): 4,
            word + random.choice(["", " "]) + some(self._signs, 1): 2,
            word.join(random.choice(['""', '""', "()", "«»"])): 3,
            vowelled(0.25): 3,
            vowelled(0.8): 0.5,
            some(ARABIC_DIGITS, 4): 2.5,
            some(string.digits, 4): 2,
            random.choice([latin, latin.title(), latin.upper()]): 1.5,
            some(self._letters, 5): 4,
        }
        return random.choices(list(choices), list(choices.values()))[0]
