"""From files to sheets whose lines are prepared for a network."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar, get_args

import numpy as np
from PIL import Image

from satr.base.errors import SatrError
from satr.base.heap import release_free_memory, share_one_heap
from satr.base.parallel import once
from satr.formats.page import Line, Region
from satr.image.frames import Frame, Scan, list_frames
from satr.image.geometry import affine, angle_of
from satr.image.preparation import FoundLine, Preparation, find_line, warn_of_other_lines
from satr.recognizer import guess
from satr.recognizer.inputs import Input, cut_from, open_page
from satr.recognizer.sheets import Sheet, SheetLine
from satr.recognizer.stream import LINES_AHEAD, Grey, Prepared, all_at_once, in_runs, placed

if TYPE_CHECKING:
    from satr.layout.finder import LineFinder

logger = logging.getLogger(__name__)

R = TypeVar("R")

Layout = Literal["auto", "line", "page"]

MOST_LINES = 1000  # on a page; cloth or noise would take minutes to read

_PAGE_WEIGHT = 64  # the lines that a page counts as, in what is held at a time
_LINE_BYTES = 32_000  # of a file; a larger one may be a page, of which fewer are taken ahead


def require_layout(layout: str) -> None:
    if layout not in get_args(Layout):
        raise ValueError(f'layout is {layout!r}, and must be "auto", "line" or "page"')


class LazyFinder:
    """The shipped one is loaded when the first page comes, so that reading lines never waits for it."""

    def __init__(self, directory: Path | None = None) -> None:
        def load() -> "LineFinder":
            from satr.layout.finder import LineFinder

            return LineFinder(directory)

        self._load = once(load)
        if directory:  # a wrong name is an error at once
            self._load()

    def find(self, page: Image.Image) -> list[Region]:
        return self._load().find(page)


@dataclass(frozen=True)
class _Task:
    file: Input
    frame: Frame
    grey: Grey | None = None  # an image that is in memory


@dataclass(frozen=True)
class Segmenter:
    preparation: Preparation
    finder: LazyFinder
    layout: Layout = "auto"
    upright: bool = False  # then no image is tried sideways

    def sheets(
        self,
        inputs: Iterable[Input | Grey | SatrError],
        finish: Callable[[list[Sheet | SatrError]], list[R]],
        ahead: int = LINES_AHEAD,
        before_fork: Callable[[], None] | None = None,
    ) -> Iterator[R]:
        """One for each page of each input, in order. The thread that made a few gives them to `finish`.

        Their lines have neither names nor scores yet. Those that were found are all in one region, until it
        is known which way is up.
        """

        def read(run: list[_Task | SatrError]) -> list[R]:
            return finish(list(map(self._sheet_or_error, run)))

        return in_runs(read, _tasks(inputs), ahead, _weight, before_fork)

    def _sheet_or_error(self, task: _Task | SatrError) -> Sheet | SatrError:
        if isinstance(task, SatrError):
            return task
        try:
            return self._outlined(task.file) if task.file.is_page else self._bare(task)
        except SatrError as error:
            return SatrError(error.place, error.cause, error.way_out)  # its traceback would hold the image

    def _outlined(self, file: Input) -> Sheet | SatrError:
        if isinstance(xml := open_page(file), SatrError):
            return xml
        image, lines = xml.open_image()
        if (count := len(list_frames(xml.sheet.image))) > 1:
            logger.warning(
                f"{xml.sheet.image}: has {count} pages, and {file.name} stands only for the first. "
                "To read them all, name the image itself."
            )
        sheet = Sheet(file, Frame(xml.sheet.image), image.size, [], True, not lines, xml)
        if sheet.is_found:
            sheet.regions = [self._cut_all(image, self._find(Scan(image, None), file.name), file.name)]
        else:
            cut = iter(self._cut_all(image, lines))
            sheet.regions = [[next(cut) for _ in region.lines] for region in xml.sheet.regions]
        return sheet

    def _bare(self, task: _Task) -> Sheet:
        scan = Scan(task.grey.image, None) if task.grey else task.frame.open()
        grey = task.grey or Grey(task.frame.place, scan.image, np.eye(3))
        layout = "line" if task.file.is_line else self.layout
        sheet = Sheet(task.file, task.frame, grey.image.size, [])
        if layout == "page":
            cut = self._cut_all(grey.image, self._find(scan, grey.place), grey.place)
            return replace(sheet, regions=[cut], is_page=True, is_found=True)
        found = find_line(grey.image)
        if layout == "line" or guess.is_plain_line(found, sheet.size):
            return replace(sheet, regions=[[self._whole(grey, found)]])
        return self._in_doubt(sheet, scan, grey, found)

    def _in_doubt(self, sheet: Sheet, scan: Scan, grey: Grey, found: FoundLine | None) -> Sheet:
        lines = guess.whole_lines(self._find(scan, grey.place), found, sheet.size)
        is_page = guess.are_several(lines)
        if is_page and guess.is_sideways(found) and not all(guess.is_level(line, 45) for line in lines):
            turned = _quarter_turned(grey).image
            is_page = not guess.is_plain_line(find_line(turned), turned.size)
        if is_page:
            cut = self._cut_all(grey.image, lines, grey.place)
            return replace(sheet, regions=[cut], is_page=True, is_found=True, is_guessed=True)
        is_large = guess.has_shape_of_page(sheet.size)
        is_lost = not found or found[0].is_page or found[0].other_writing
        line = guess.as_one(lines) if lines and not guess.is_sideways(found) else None
        if line and is_lost and (is_large or not guess.is_level(line, 15)):
            return replace(sheet, regions=[[self._cut(grey.image, line, grey.place)]], is_found=True)
        # Only reading can tell a word on a page from the dirt on a blank one.
        whole = self._whole(grey, found, quiet=is_large and not lines)
        return replace(sheet, regions=[[whole]], is_found=is_large)

    def _find(self, page: Scan, place: str) -> list[Line]:
        def settled(line: Line) -> Line:
            turn = abs(angle_of(line.baseline))
            if self.upright:
                return replace(line, baseline=line.baseline[::-1]) if turn > 135 else line
            return replace(line, may_be_upside_down=turn > 45)

        lines = [line for region in self.finder.find(page.squared()) for line in region.lines]
        if len(lines) > MOST_LINES:
            way_out = "If that is writing, and not a pattern, cut the page into parts."
            raise SatrError(place, f"seems to have more than {MOST_LINES:,} lines.", way_out)
        return [settled(line).scaled(1, 1 / page.pixel_height) for line in lines]

    def _whole(self, grey: Grey, found: FoundLine | None, quiet: bool = False) -> SheetLine:
        """An image of one line. If its writing is tall, it may lie on its side."""
        line, sideways = Line(""), None
        if not self.upright and guess.tallness(found) > 1:
            turned = _quarter_turned(grey)
            found_turned = find_line(turned.image)
            if guess.is_sideways(found):
                line, grey, found = Line("", may_be_upside_down=True), turned, found_turned
            else:
                with suppress(SatrError):
                    sideways = self._prepared(turned, found_turned)
                quiet |= guess.is_plain_line(found_turned, turned.image.size)
        if not quiet:
            warn_of_other_lines(found, grey.place)
        return SheetLine(line, self._prepared(grey, found), sideways=sideways)

    def _cut_all(self, page: Image.Image, lines: Sequence[Line], place: str = "") -> list[SheetLine]:
        return all_at_once(lambda line: self._cut(page, line, line.place or place), lines)

    def _cut(self, page: Image.Image, line: Line, place: str) -> SheetLine:
        if isinstance(cut := cut_from(page, line, place), SatrError):
            return SheetLine(line, cut)
        found = find_line(cut.image)
        if line.place:  # the user drew its outline, and can mend it
            warn_of_other_lines(found, place)
        try:
            return SheetLine(line, self._prepared(cut, found))
        except SatrError as error:
            return SheetLine(line, SatrError(error.place, error.cause, error.way_out))

    def _prepared(self, grey: Grey, found: FoundLine | None) -> Prepared:
        return placed(grey, *self.preparation.scaled(found, grey.place))


def _quarter_turned(grey: Grey) -> Grey:
    back = grey.to_source @ affine(0, -1, grey.image.width, 1, 0, 0)
    return replace(grey, image=grey.image.transpose(Image.Transpose.ROTATE_90), to_source=back)


def _tasks(inputs: Iterable[Input | Grey | SatrError]) -> Iterator[_Task | SatrError]:
    for given in inputs:
        if isinstance(given, SatrError):
            yield given
        elif isinstance(given, Grey):
            yield _Task(Input(given.place, Path(given.place)), Frame(Path(given.place)), given)
        elif given.is_page:
            yield _Task(given, Frame(given.path))
        else:
            try:
                frames = list_frames(given.path)
            except SatrError as error:
                yield error
                continue
            if given.is_line and frames[0].is_numbered:
                if len(frames) > 1:
                    logger.warning(f"{given.path}: is taken for one line, so only its first page is read.")
                frames = [replace(frames[0], count=1)]
            if len(frames) > 1:
                share_one_heap()
            for frame in frames[given.first_page - 1 :]:
                if frame.number > 1:
                    release_free_memory()
                yield _Task(given, frame)


def _weight(task: _Task | SatrError) -> int:
    """How many lines it may have, as far as can be told without opening it."""
    if isinstance(task, SatrError) or task.file.is_line:
        return 1
    if task.grey:
        return _PAGE_WEIGHT if guess.has_shape_of_page(task.grey.image.size) else 1
    if task.file.is_page or task.frame.is_numbered:
        return _PAGE_WEIGHT
    try:
        return min(task.file.path.stat().st_size // _LINE_BYTES + 1, _PAGE_WEIGHT)
    except (OSError, ValueError):
        return 1
