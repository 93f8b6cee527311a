"""Images to frame scores, in order and in bounded memory."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count, islice, takewhile, tee
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.base.errors import SatrError
from satr.base.parallel import in_batches, parallel_map, usable_cores
from satr.formats.matrices import Frames
from satr.image.geometry import Affine
from satr.image.opening import Pixels, as_grey, open_image
from satr.optical.reader import LINES_AT_ONCE
from satr.recognizer.models import Scorer

if TYPE_CHECKING:
    from satr.image.cutting import Bend

T = TypeVar("T")
R = TypeVar("R")

LineImage = str | os.PathLike[str] | Image.Image | NDArray[np.generic]

LINES_AHEAD = 256  # as many as a network sorts into batches
_MOST_JOBS = 8  # more threads would only wait for the interpreter's lock
_LINES_TO_FORK = 128  # fewer would not make up for starting processes


@dataclass(frozen=True)
class Grey:
    """A line as `open_image` gives it. It may have been cut from a page."""

    place: str
    image: Image.Image
    to_source: Affine
    bend: "Bend | None" = None  # that was taken out of it


@dataclass(frozen=True)
class Prepared:
    place: str
    pixels: Pixels
    to_source: Affine  # to the pixels of the user's image
    limits: tuple[float, float, float, float]  # the line's box there
    bend: "Bend | None" = None  # to put back, after `to_source`


Scored = tuple[Prepared | SatrError, Frames]


def score_lines(model: Scorer, images: Iterable[LineImage | Grey | SatrError]) -> Iterator[Scored]:
    """A line that cannot be read has an error in its place, and no frames."""

    def prepare(line: Path | Grey | SatrError) -> Prepared | SatrError:
        if isinstance(line, SatrError):
            return line
        try:
            grey = Grey(str(line), open_image(line), np.eye(3)) if isinstance(line, Path) else line
            pixels, back = model.preparation.prepare(grey.image, grey.place)
        except SatrError as error:
            return SatrError(error.place, error.cause, error.way_out)  # its traceback would hold the image
        return placed(grey, pixels, back)

    lines, again = tee(in_threads(prepare, map(taken, images, count())))
    nothing = np.zeros((0, 0), np.uint8)
    scores = model.log_posteriors(nothing if isinstance(line, SatrError) else line.pixels for line in again)
    return zip(lines, scores, strict=True)


def placed(grey: Grey, pixels: Pixels, back: Affine) -> Prepared:
    """`pixels` and `back` are what a `Preparation` made of it."""
    width, height = grey.image.size
    x, y, _ = (grey.to_source @ [[0, width, width, 0], [0, 0, height, height], [1, 1, 1, 1]]).tolist()
    slack = abs(grey.bend.drop).max() if grey.bend else 0
    limits = min(x) - slack, min(y) - slack, max(x) + slack, max(y) + slack
    return Prepared(grey.place, pixels, grey.to_source @ back, limits, grey.bend)


def in_threads(
    function: Callable[[T], R],
    items: Iterable[T],
    ahead: int = LINES_AHEAD,
    weight: Callable[[T], int] | None = None,
) -> Iterator[R]:
    return parallel_map(function, items, _jobs(), threads=True, ahead=ahead, weight=weight)


def in_runs(
    function: Callable[[list[T]], list[R]],
    items: Iterable[T],
    ahead: int,
    weight: Callable[[T], int],
    before_fork: Callable[[], None] | None = None,
) -> Iterator[R]:
    """A thread takes a page, or a run of lines. The first runs are short, to share a few lines too.

    With `before_fork`, processes take the runs of many lines, since threads would often wait for each other.
    """

    def load(run: list[T]) -> int:
        return sum(map(weight, run))

    may_fork = before_fork and _jobs() > 1
    has_many, rest = _starts_with_many_lines(items, weight) if may_fork else (False, iter(items))
    runs = in_batches(rest, LINES_AT_ONCE, weight)
    if before_fork and has_many:
        from satr.base.forking import forked_map

        before_fork()
        yield from function([next(rest)])  # what these two load, all processes then have
        results = forked_map(function, runs, _jobs(), ahead, load)
    else:
        short = (in_batches(islice(rest, _MOST_JOBS * size), size, weight) for size in (1, 2, 4))
        results = in_threads(function, chain(*short, runs), ahead, load)
    yield from chain.from_iterable(results)


def _starts_with_many_lines(items: Iterable[T], weight: Callable[[T], int]) -> tuple[bool, Iterator[T]]:
    """Also returns all the items. It looks no further than the first page."""
    items, again = tee(items)
    lines = takewhile(lambda item: weight(item) <= LINES_AT_ONCE, islice(again, _LINES_TO_FORK))
    return len(list(lines)) == _LINES_TO_FORK, items


def all_at_once(function: Callable[[T], R], lines: Sequence[T]) -> list[R]:
    """For the lines of one page, so that a single page keeps the cores busy too."""
    return list(in_threads(function, lines) if len(lines) > 2 else map(function, lines))


def _jobs() -> int:
    return min(usable_cores(), _MOST_JOBS)


def taken(image: LineImage | Grey | SatrError, number: int) -> Path | Grey | SatrError:
    """Pixels are copied at once, since the caller may close or reuse them for the next image."""
    if isinstance(image, Grey | SatrError):
        return image
    if isinstance(image, str | os.PathLike):
        return Path(image)
    try:
        return Grey(f"image {number}", as_grey(image, f"image {number}"), np.eye(3))
    except SatrError as error:
        return error
