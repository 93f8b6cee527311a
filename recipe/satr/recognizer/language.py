"""Telling Urdu from Arabic by what the Arabic network reads, which has learnt the shapes of both."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import compress, pairwise
from pathlib import Path

import regex

from satr.base.files import read_record
from satr.decode.greedy import greedy_text
from satr.recognizer.reader import BundleReader
from satr.recognizer.sheets import Sheet, SheetLine
from satr.recognizer.stream import Prepared

TABLE_VERSION = 1

_TABLE = Path(__file__).parents[1] / "models/urdu_or_arabic.json"  # local/language_table.py makes it
_MARKS = regex.compile(r"[\p{M}\u0640]")
_OTHERS = regex.compile(r"(?V1)[^\p{Arabic}&&\p{L}]+")
_LEAST_EVIDENCE = 3.0  # a scrap with less is taken for Arabic; an ordinary line of Urdu has about 40


def choose_readers(sheets: Iterable[Sheet], arabic: BundleReader, urdu: Callable[[], BundleReader]) -> None:
    """`arabic` has scored the lines, and those in Urdu are scored again. Both take lines prepared alike."""
    chosen: list[tuple[SheetLine, Prepared]] = []
    for sheet in sheets:
        if lines := [
            (line, line.image) for line in sheet.lines if line.width and isinstance(line.image, Prepared)
        ]:
            verdicts = are_urdu([greedy_text(line.frames, arabic.model.labels) for line, _ in lines])
            chosen += compress(lines, verdicts)
    if chosen:
        again = urdu().model.log_posteriors(image.pixels for _, image in chosen)
        for (line, _), frames in zip(chosen, again, strict=True):
            line.reader, line.frames = urdu(), frames


def letter_pairs(text: str) -> Iterator[str]:
    """A space stands for whatever is between two words."""
    return map("".join, pairwise(_OTHERS.sub(" ", f" {_MARKS.sub('', text)} ")))


def urdu_evidence(text: str) -> float:
    """The log odds, by naive Bayes."""
    return sum(_log_odds().get(pair, 0) for pair in letter_pairs(text))


def are_urdu(texts: Sequence[str]) -> list[bool]:
    """For the lines of one page. A short line says little by itself, so the page's mean counts too."""
    evidence = [urdu_evidence(text) for text in texts]
    mean = sum(evidence) / len(evidence)
    return [own + mean > 2 * _LEAST_EVIDENCE for own in evidence]


@cache
def _log_odds() -> dict[str, float]:
    return dict(read_record(_TABLE, TABLE_VERSION, "Install satr again.")["log_odds"])
