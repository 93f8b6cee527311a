"""From a line's spots to what the index keeps of it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import numpy as np

from satr.index.schema import NEAR_CLASSES, NEAR_STEP, STEPS, Places, encode_term
from satr.index.spots import Spot
from satr.lattice.calibration import Calibration, posterior_odds
from satr.recognizer.boxes import gap_columns, ink_boxes
from satr.recognizer.stream import Prepared

_MOST_BYTES = 3300  # for the spots of a line, which with all else then takes under 5 KB
_ROW_BYTES = 19  # beside those of its letters
_ALWAYS_KEPT = 0.2  # the posterior of a spot that even a very long line keeps
_SLACK = 0.6  # how far from where it was expected the next word may start, in letters


@dataclass(frozen=True)
class Entry:
    name: str
    text: str  # of its best path
    places: bytes
    spots: list[tuple[bytes, int, int, int, int, bytes | None]]  # the columns of that table, but for the line
    image: Path | None = None  # if that is another file than the one that was indexed


def kept_spots(spots: Sequence[Spot]) -> list[Spot]:
    """The likeliest first."""
    ranked = sorted(spots, key=lambda spot: -spot.posterior)
    sizes = accumulate(_ROW_BYTES + len(s.term) + len(s.written) * (s.written != s.term) for s in ranked)
    return [
        s for s, size in zip(ranked, sizes, strict=True) if size <= _MOST_BYTES or s.posterior >= _ALWAYS_KEPT
    ]


def make_entry(
    name: str,
    text: str,
    found: tuple[Sequence[Spot], int],
    calibration: Calibration,
    line: Prepared | None = None,
    size: tuple[int, int] = (0, 0),
    image: Path | None = None,
) -> Entry:
    """`found` is what a spotter gives. `line` was cut from an image of that `size`."""
    spots, frames = kept_spots(found[0]), found[1]
    spans = {span: n for n, span in enumerate(sorted({(s.first, s.last, s.following) for s in spots}))}
    rows = []
    for term, posterior, written, first, last, following, cost in spots:
        odds, near = calibration.log_odds(posterior, len(term), cost)
        rows.append(
            (
                encode_term(term),
                min(max(round(near / NEAR_STEP), NEAR_CLASSES[0]), NEAR_CLASSES[-1]),
                round(odds * STEPS),
                spans[first, last, following],
                round(posterior_odds(posterior) * STEPS),
                None if written == term else encode_term(written),
            )
        )
    # The pace is the line's mean number of frames from one letter to the next.
    steps = sum(spot.posterior * (len(spot.term) - 1) for spot in spots)
    pace = sum(spot.posterior * (spot.last - spot.first) for spot in spots) / max(steps, 1)
    slack = max(round(_SLACK * pace), 1)
    frame, boxes = [0] * 8, [(0, 0, 0, 0)] * len(spans)
    if line and line.pixels.size and spots:
        height, width = line.pixels.shape
        corners = line.to_source[:2] @ np.array([[width, 0, width], [0, 0, height], [1, 1, 1]])
        frame = [*size, *corners.T.round().astype(int).flat]
        boxes = ink_boxes(_columns(spots, spans, frames, line), line)
    places = [(first, last, end + slack, *box) for (first, last, end), box in zip(spans, boxes, strict=True)]
    return Entry(name, text, Places.of(frame, places).encode(), rows, image)


def _columns(
    spots: Sequence[Spot], spans: Iterable[tuple[int, int, int]], frames: int, line: Prepared
) -> list[tuple[int, int]]:
    """Those of each span, in order: from the gap before it to the gap after it."""
    before = {spot.following: spot.last for spot in reversed(spots)}
    earliest = min(spot.first for spot in spots if spot.posterior >= min(spots[0].posterior, 0.5))

    def opening(first: int) -> tuple[int, int]:
        return before.get(first, -1 if first <= earliest else first - 2) + 1, first

    sides = [(opening(first), (last + 1, following)) for first, last, following in spans]
    gaps = list({gap for pair in sides for gap in pair})
    frames, width = max(frames, 1), line.pixels.shape[1]
    cuts = dict(zip(gaps, gap_columns(((a / frames, b / frames) for a, b in gaps), line), strict=True))
    return [(cuts[start] if start[0] else 0, cuts[end] if end[1] < frames else width) for start, end in sides]
