"""From scored sheets to their text."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from satr.base.errors import SatrError
from satr.formats.page import Line, Region
from satr.recognizer.inputs import Input, PageFile
from satr.recognizer.reader import letter_count
from satr.recognizer.segmenting import Layout
from satr.recognizer.sheets import Sheet, SheetLine
from satr.recognizer.stream import Grey, Prepared

if TYPE_CHECKING:
    from satr.recognizer import Recognizer

logger = logging.getLogger(__name__)

# Most pages have a number, a shelf mark or an ornament that reads badly, and a warning for that is noise.
_SCRAP_LETTERS, _SCRAP_SHARE = 15, 0.15


@dataclass(frozen=True)
class Result:
    """That of a line image, or of a page. What cannot be opened has one error, and no sheet."""

    lines: list[tuple[str, Line | SatrError]]  # with their names
    page: PageFile | None = None
    sheet: Sheet | None = None

    def regions(self) -> list[Region]:
        """The lines that were read, each with an outline and a baseline, even if it is a whole image."""
        assert self.sheet
        readings = dict(zip(self.sheet.lines, (reading for _, reading in self.lines), strict=True))

        def placed(lines: list[SheetLine]) -> Iterator[Line]:
            for line in lines:
                if isinstance(reading := readings[line], Line) and (where := line.placed()).outline:
                    yield replace(reading, outline=where.outline, baseline=where.baseline)

        return [Region(lines) for region in self.sheet.regions if (lines := list(placed(region)))]


def read_inputs(
    recognizer: "Recognizer",
    inputs: Iterable[Input | Grey | SatrError],
    nbest: int,
    words: bool,
    layout: Layout = "auto",
    upright: bool = False,
    may_fork: bool = False,
) -> Iterator[Result]:
    """With `may_fork`, other processes may do the reading, and the results have only their lines."""

    def read(sheet: Sheet | SatrError) -> Result:
        result = _read(sheet, nbest, words)
        return Result(result.lines) if may_fork else result

    return recognizer.map_sheets(read, inputs, layout=layout, upright=upright, may_fork=may_fork)


def unread(sheet: Sheet) -> Result:
    """Its lines as they were found or given."""
    lines = [(ln.name, ln.image if isinstance(ln.image, SatrError) else ln.line) for ln in sheet.lines]
    return Result(lines, sheet.xml, sheet)


def _read(sheet: Sheet | SatrError, nbest: int, words: bool) -> Result:
    if isinstance(sheet, SatrError):
        return Result([("", sheet)])
    readings: dict[SheetLine, Line] = {}
    for reader, lines in sheet.paragraphs():
        scored = [(line.image, line.frames) for line in lines if isinstance(line.image, Prepared)]
        readings.update(zip(lines, reader.read(scored, nbest, words), strict=True))
    warn_if_unsure(sheet)

    def result(line: SheetLine) -> Line | SatrError:
        if isinstance(line.image, SatrError):
            return line.image
        reading = readings.get(line) or Line("", nbest=(("", 0.0),)[:nbest])
        return replace(reading, outline=line.line.outline, baseline=line.line.baseline)

    return Result([(line.name, result(line)) for line in sheet.lines], sheet.xml, sheet)


def warn_if_unsure(sheet: Sheet) -> None:
    """Once for a page, however many of its lines it is about."""
    if not (unsure := [line for line in sheet.lines if line.reader.is_unsure(line.frames)]):
        return
    if sheet.is_page:
        letters = [letter_count(line.frames) for line in unsure]
        everything = sum(letter_count(line.frames) for line in sheet.lines if len(line.frames))
        if max(letters) < _SCRAP_LETTERS and sum(letters) < _SCRAP_SHARE * everything:
            return
        names = ", ".join(line.name.rpartition("#")[2] for line in unsure[:5]) + ", ..." * (len(unsure) > 5)
        logger.warning(
            f"{sheet.name}: is read with very low confidence in {len(unsure)} of its {len(sheet.lines)} "
            f"lines ({names}), so much of their text is probably wrong."
        )
    else:
        logger.warning(
            f"{sheet.frame.place}: is read with very low confidence, so much of its text is probably wrong. "
            "Check that it is one line of handwriting."
        )
