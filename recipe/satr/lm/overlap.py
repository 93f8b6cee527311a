"""How much of an evaluation set's text occurs in other text, which would flatter its error rates."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from satr.lm.model import EOS
from satr.lm.text import Text
from satr.script.tokens import WORD_START

log = logging.getLogger(__name__)

# Runs of words are compared, and not lines, since each scribe breaks a text into other lines.
RUN = 6
_WARNING_SHARE = 0.1  # of the lines
_FEW_LINES = 5  # so many short ones may be equal by chance
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Overlap:
    """Which of a set's words lie in a run of RUN words that the other text has too."""

    words: NDArray[np.bool_]
    lines: NDArray[np.bool_]  # those with no other word

    def report(self, name: object, other: str, warns: bool = True) -> None:
        message = f"{name}: {self.lines.sum():,} of {len(self.lines):,} lines are in {other}, "
        message += (
            f"and {self.words.sum() / max(len(self.words), 1):.1%} of the words, in runs of {RUN} or more."
        )
        by_chance = self.lines.sum() <= _FEW_LINES and not self.words.any()
        if warns and not by_chance and self.lines.sum() > _WARNING_SHARE * len(self.lines):
            log.warning("%s Error rates on this set will be too good.", message)
        else:
            log.info("%s", message)


def find_overlap(lines: Mapping[str, str], utt2page: Mapping[str, str], others: Iterable[Text]) -> Overlap:
    """`lines` are tokenised as the others are. A run may cross the lines of a page, in key order."""
    keys = sorted(lines)
    numbers: dict[str, int] = {}
    ids: list[int] = []  # from 1, with 0 between passages
    owners: list[int] = []
    for n, key in enumerate(keys):
        if not (utt2page.get(key) and utt2page[key] == utt2page.get(keys[n - 1])):
            ids.append(0)
            owners.append(-1)
        for word in lines[key].split():
            ids.append(numbers.setdefault(word, len(numbers) + 1))
            owners.append(n)

    starts, runs = _runs(np.array(ids, np.int64))
    wanted, which = np.unique(runs, return_inverse=True)
    found = np.zeros(len(wanted), bool)
    for text in others if len(wanted) else ():
        ours = np.array([numbers.get(word.removeprefix(WORD_START), 0) for word in text.words], np.int64)
        tail = np.empty(0, np.int64)
        for first in range(0, len(text.ids), _CHUNK):
            chunk = text.ids[first : first + _CHUNK]
            tail = np.concatenate([tail[1 - RUN :], ours[chunk[chunk > EOS]]])
            _, theirs = _runs(tail)
            places = np.searchsorted(wanted, theirs).clip(max=len(wanted) - 1)
            found[places[wanted[places] == theirs]] = True

    covered, line_of = np.zeros(len(ids), bool), np.array(owners, np.int64)
    covered[starts[found[which], None] + np.arange(RUN)] = True
    covered, line_of = covered[line_of >= 0], line_of[line_of >= 0]
    seen, sizes = (np.bincount(line_of, weights, len(keys)) for weights in (covered, None))
    return Overlap(covered, (seen == sizes) & (sizes > 0))


def _runs(ids: NDArray[np.int64]) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
    """Where each run with no 0 in it starts, and its hash."""
    gaps = np.concatenate([[0], np.cumsum(ids == 0)])
    starts = np.flatnonzero(gaps[RUN:] == gaps[:-RUN])
    hashes = np.zeros(len(starts), np.int64)
    for step in range(RUN):
        hashes = hashes * 1_000_003 + ids[starts + step]
    return starts, hashes
