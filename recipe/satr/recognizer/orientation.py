"""Scoring lines the right way up, which is the way in which the network is surest of their letters."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from satr.base.errors import SatrError
from satr.formats.matrices import Frames
from satr.image.geometry import affine
from satr.recognizer.models import Scorer
from satr.recognizer.reader import letter_count, letter_entropy
from satr.recognizer.sheets import Sheet, SheetLine
from satr.recognizer.stream import Prepared

# In nats for each letter. The shipped networks have 0.3 to 1 for an upright line, and 1.1 to 3 upside down.
_LITTLE_DOUBT, _MUCH_DOUBT = 1.05, 1.8
_PROBES = 3  # the longest lines of a page decide for it
_PARALLEL = 45  # degrees from the main direction of a page, beyond which a line is a note


def score_as_given(model: Scorer, lines: Iterable[SheetLine]) -> None:
    waiting = [line for line in lines if line.width and not len(line.frames)]
    for line, frames in zip(waiting, _scores(model, [line.image for line in waiting]), strict=True):
        line.frames = frames


def score_upright(model: Scorer, sheets: Sequence[Sheet]) -> None:
    """Give each line its frame scores, and turn those that read clearly better another way up."""
    for sheet in sheets:
        if sheet.is_page:
            _turn_page(model, sheet)
    lines = [line for sheet in sheets for line in sheet.lines if line.width]
    score_as_given(model, lines)
    others = [(line, other) for line in lines for other in _other_ways(line)]
    least = {line: letter_entropy(line.frames) for line, _ in others}
    for (line, other), frames in zip(others, _scores(model, [other for _, other in others]), strict=True):
        if (doubt := _handicapped(frames, line.line.may_be_upside_down)) < least[line]:
            least[line] = doubt
            line.line = replace(line.line, baseline=line.line.baseline[::-1])
            line.image, line.frames = other, frames
    for line in lines:
        line.line, line.sideways = replace(line.line, may_be_upside_down=False), None


def _turn_page(model: Scorer, sheet: Sheet) -> None:
    """Settle the lines that run in the page's main direction, all together."""
    if not (lines := [line for line in sheet.lines if line.width]):
        return
    main = _main_direction(lines)
    if sheet.is_found:
        _align(lines, main)
    body = [line for line in lines if _apart(line, main) < _PARALLEL]
    probes = sorted(body, key=lambda line: -line.width)[:_PROBES]
    if not probes:
        return
    score_as_given(model, probes)
    given = np.vstack([line.frames for line in probes])
    is_open = all(line.line.may_be_upside_down for line in probes)
    if sheet.is_found or is_open or letter_entropy(given) > _LITTLE_DOUBT:
        turned = _scores(model, [_upside_down(line.image) for line in probes])
        if _handicapped(np.vstack(turned), is_open) < letter_entropy(given):
            for line in body:
                _turn(line)
            for line, frames in zip(probes, turned, strict=True):
                line.frames = frames
    for line in body:
        line.line = replace(line.line, may_be_upside_down=False)


def _align(lines: Iterable[SheetLine], main: float) -> None:
    """The finder's up is only a hint. It counts where it is that of the image too."""
    for line in lines:
        if _apart(line, main) > 180 - _PARALLEL:
            _turn(line)
        is_level = _apart(line, main) < _PARALLEL and abs(main) < _PARALLEL
        line.line = replace(line.line, may_be_upside_down=not is_level)


def _main_direction(lines: Sequence[SheetLine]) -> float:
    """That of the line to which most of the writing is parallel."""
    angles = np.array([_angle(line) for line in lines])
    nearness = np.cos(np.radians(angles[:, None] - angles))
    support = (nearness**8 * np.where(nearness > 0, 1, 0.9)) @ [line.width for line in lines]
    return float(angles[support.argmax()])


def _angle(line: SheetLine) -> float:
    """That of the line as it was cut. Prepared pixels run from right to left."""
    assert isinstance(line.image, Prepared)
    across, down = -line.image.to_source[:2, 0]
    return math.degrees(math.atan2(down, across))


def _apart(line: SheetLine, angle: float) -> float:
    return abs((_angle(line) - angle + 180) % 360 - 180)


def _other_ways(line: SheetLine) -> list[Prepared]:
    ways = [line.sideways, _upside_down(line.sideways)] if line.sideways else []
    if line.line.may_be_upside_down or letter_entropy(line.frames) > _LITTLE_DOUBT:
        ways.append(_upside_down(line.image))
    return ways


def _handicapped(frames: Frames, is_open: bool) -> float:
    """The doubt of another way up, with what it must win by. A few letters may win by chance."""
    doubt = letter_entropy(frames)
    if is_open:
        return doubt
    return doubt + 0.2 + 3 / letter_count(frames) if doubt < _MUCH_DOUBT else math.inf


def _turn(line: SheetLine) -> None:
    line.line = replace(line.line, baseline=line.line.baseline[::-1])
    line.image, line.frames = _upside_down(line.image), line.frames[:0]


def _upside_down(image: Prepared | SatrError) -> Prepared:
    """Preparation favours neither way up, so it need not be done again."""
    assert isinstance(image, Prepared)
    height, width = image.pixels.shape
    back = image.to_source @ affine(-1, 0, width, 0, -1, height)
    return replace(image, pixels=np.ascontiguousarray(image.pixels[::-1, ::-1]), to_source=back)


def _scores(model: Scorer, images: Sequence[Prepared | SatrError]) -> list[Frames]:
    return list(model.log_posteriors(image.pixels for image in images if isinstance(image, Prepared)))
