"""Which words of its own readings the network learns from.

It soon learns a wrong reading by heart, and then never corrects it. So doubtful words are cut out of the
image and the text, and stay new to it until a later round reads them with confidence.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from satr.adaptation.lines import PreparedLine
from satr.formats.page import Line, Word
from satr.script.order import to_scan_order

_FIRST_CONFIDENCE, _LAST_CONFIDENCE, _LEAST_CONFIDENCE = 0.55, 0.4, 0.2
_LEAST_SHARE = 0.5  # of the words: a hard hand must teach something too
_SLACK = 2  # pixels, by which a label may miss its ink


def least_confidence(readings: Sequence[Line], progress: float) -> float:
    """That of a word which is kept. It falls as `progress` runs from 0 to 1."""
    usual = _FIRST_CONFIDENCE + (_LAST_CONFIDENCE - _FIRST_CONFIDENCE) * progress
    confidences = [word.confidence or 0 for reading in readings for word in reading.words] or [0]
    return max(min(usual, float(np.quantile(confidences, 1 - _LEAST_SHARE))), _LEAST_CONFIDENCE)


def sure_part(line: PreparedLine, reading: Line, least: float) -> PreparedLine | None:
    """The line with only those words whose confidence is at least `least`, if it has any."""
    placed = sorted(reading.words, key=lambda word: word.start)
    kept = [n for n, word in enumerate(placed) if (word.confidence or 0) >= least]
    text = " ".join(word.text for word in reading.words if (word.confidence or 0) >= least)
    # Two Latin words that become neighbours would change places in the text, but not in the image.
    if not kept or list(map(sorted, to_scan_order(text).split())) != [sorted(placed[n].text) for n in kept]:
        return None
    ink = np.convolve(line.pixels.sum(0, np.int64), np.ones(3, np.int64))[1:-1]  # about each column
    cuts = np.array([_cut_between(first, second, ink) for first, second in pairwise(placed)], int)
    pieces = np.hsplit(line.pixels, np.maximum.accumulate(cuts))
    return replace(line, pixels=np.hstack([pieces[n] for n in kept]), text=text)


def _cut_between(first: Word, second: Word, ink: NDArray[np.int64]) -> int:
    """The middle one of the columns with the least ink."""
    ends = sorted(int(place * len(ink)) for place in (first.start + first.duration, second.start))
    start = max(ends[0] - _SLACK, 0)
    gap = ink[start : ends[1] + _SLACK + 1]
    emptiest = np.flatnonzero(gap == gap.min())
    return start + int(emptiest[len(emptiest) // 2])
