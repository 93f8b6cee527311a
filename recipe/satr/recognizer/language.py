"""Telling Urdu from Arabic by what the Arabic network reads, which has learnt the shapes of both."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from itertools import groupby, pairwise
from pathlib import Path

import regex

from satr.base.files import read_record
from satr.decode.greedy import greedy_text
from satr.recognizer.reader import BundleReader
from satr.recognizer.stream import LINES_AHEAD, Prepared, Scored

TABLE_VERSION = 1

_TABLE = Path(__file__).parents[1] / "models/urdu_or_arabic.json"  # local/language_table.py makes it
_MARKS = regex.compile(r"[\p{M}\u0640]")
_OTHERS = regex.compile(r"(?V1)[^\p{Arabic}&&\p{L}]+")
_LEAST_EVIDENCE = 3.0  # a scrap with less is taken for Arabic; an ordinary line of Urdu has about 40


def by_language(
    scored: Iterable[Scored], arabic: BundleReader, urdu: Callable[[], BundleReader]
) -> Iterator[tuple[BundleReader, Scored]]:
    """Each line that `arabic` has scored, with its reader. Both networks take lines prepared alike."""
    for pages in _windows(scored):
        texts = ([greedy_text(frames, arabic.model.labels) for _, frames in page] for page in pages)
        verdicts = [verdict for page in texts for verdict in are_urdu(page)]
        lines = [line for page in pages for line in page]
        chosen = {
            n: image for n, (image, _) in enumerate(lines) if verdicts[n] and isinstance(image, Prepared)
        }
        if chosen:
            again = urdu().model.log_posteriors(image.pixels for image in chosen.values())
            for (n, image), frames in zip(chosen.items(), again, strict=True):
                lines[n] = image, frames
        yield from ((urdu() if n in chosen else arabic, line) for n, line in enumerate(lines))


def _windows(scored: Iterable[Scored]) -> Iterator[list[list[Scored]]]:
    """Whole pages, enough for a network's batches. A line with no page is one of its own."""
    pages: list[list[Scored]] = []
    lines = 0
    for _, page in groupby(scored, lambda line: getattr(line[0], "page", "") or object()):
        pages.append(list(page))
        if (lines := lines + len(pages[-1])) >= LINES_AHEAD:
            yield pages
            pages, lines = [], 0
    yield pages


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
