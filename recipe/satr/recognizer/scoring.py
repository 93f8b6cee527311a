"""From sheets as they were cut to sheets that can be searched: scored upright, in order, and named."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from satr.base.errors import SatrError
from satr.formats.filling import add_regions
from satr.formats.page import Region
from satr.recognizer.models import Model
from satr.recognizer.orientation import score_as_given, score_upright
from satr.recognizer.reader import letter_confidence
from satr.recognizer.sheets import Sheet, SheetLine, weight_of
from satr.recognizer.stream import LINES_AHEAD, Prepared

# What the finder did not see counts as writing only if the network reads this many letters, this surely.
_LEAST_LETTERS, _LEAST_CONFIDENCE = 3, 0.6


def scored(
    model: Model, sheets: Iterable[Sheet | SatrError], upright: bool, ahead: int = LINES_AHEAD
) -> Iterator[list[Sheet | SatrError]]:
    """In runs of whole sheets, with enough lines for a network's batches."""
    for window in _windows(sheets, ahead):
        good = [sheet for sheet in window if isinstance(sheet, Sheet)]
        if upright or model.transitions:  # the scores of an HMM do not say how sure it is
            score_as_given(model, (line for sheet in good for line in sheet.lines))
        else:
            score_upright(model, good)
        for sheet in good:
            if sheet.is_found:
                _put_in_order(sheet, [line for line in sheet.lines if _is_writing(model, line)])
            name_lines(sheet)
        yield window


def name_lines(sheet: Sheet) -> None:
    lines = sheet.lines
    if sheet.xml:
        names = sheet.xml.names()
    elif sheet.frame.is_numbered and not sheet.file.is_line:
        names = [f"{sheet.name}_l{number}" for number in range(1, len(lines) + 1)]
    else:
        names = [f"{sheet.name}#l{n}" if sheet.is_page else sheet.name for n in range(1, len(lines) + 1)]
    for line, name in zip(lines, names, strict=True):
        line.name = name
        if sheet.is_page and sheet.is_found and isinstance(line.image, Prepared):
            line.image = replace(line.image, place=name)


def _windows(sheets: Iterable[Sheet | SatrError], ahead: int) -> Iterator[list[Sheet | SatrError]]:
    window, weight = [], 0
    for sheet in sheets:
        window.append(sheet)
        if (weight := weight + weight_of(sheet)) >= ahead:
            yield window
            window, weight = [], 0
    yield window


def _is_writing(model: Model, line: SheetLine) -> bool:
    """A finder may take a stain, a fold or a stamp for a line."""
    if not len(line.frames):
        return False
    if model.transitions:
        return bool(line.line.outline)
    letters = np.count_nonzero(line.frames.argmax(1))
    if line.line.outline:
        return bool(letters)
    return bool(letters >= _LEAST_LETTERS) and letter_confidence(line.frames) >= _LEAST_CONFIDENCE


def _put_in_order(sheet: Sheet, lines: list[SheetLine]) -> None:
    """The order depends on which way is up, which is known only now."""
    sheet.regions = [lines] if lines else []
    if len(lines) > 1:
        from satr.layout.order import in_reading_order

        numbered = [replace(line.line, place=str(number)) for number, line in enumerate(lines)]
        sheet.regions = [[lines[int(line.place)] for line in r.lines] for r in in_reading_order(numbered)]
    if sheet.xml and lines:
        regions = [Region([line.line for line in region]) for region in sheet.regions]
        sheet.xml.lines = add_regions(sheet.xml.root, regions, sheet.xml.scale)
