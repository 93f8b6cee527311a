"""The one set of types for what is written on a page, whether a corpus says so or satr has read it."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

from satr.image.geometry import Box, Point, angle_of, length_of


@dataclass(frozen=True, slots=True)
class Word:
    text: str
    confidence: float | None = None  # the probability that it is right
    box: Box | None = None  # of its ink, in the image's pixels
    start: float = 0.0  # with `duration`, its place as CTM has it: fractions of the line, from the right
    duration: float = 0.0


@dataclass(frozen=True, slots=True)
class Line:
    """Text and words are in logical order."""

    text: str
    words: tuple[Word, ...] = ()
    nbest: tuple[tuple[str, float], ...] = ()  # different texts with their costs in nats, the best first
    outline: tuple[Point, ...] = ()  # on its page; a line that is a whole image has none
    place: str = ""  # in the file that describes it, for messages
    language: str = ""  # that of the bundle that read it, such as "ar"
    baseline: tuple[Point, ...] = ()  # from left to right when the line is held upright: it tells the angle
    may_be_upside_down: bool = False  # its file leaves open which end of the baseline is which

    @property
    def confidence(self) -> float | None:
        """The mean of its words'."""
        known = [word.confidence for word in self.words if word.confidence is not None]
        return sum(known) / len(known) if known else None

    def scaled(self, across: float, down: float) -> "Line":
        """With its outline and its baseline in other units."""
        outline = tuple((x * across, y * down) for x, y in self.outline)
        return replace(
            self, outline=outline, baseline=tuple((x * across, y * down) for x, y in self.baseline)
        )


@dataclass(slots=True)
class Region:
    """Lines that are read one after another, such as a paragraph or a note in the margin."""

    lines: list[Line]


@dataclass(slots=True)
class Page:
    """An image and what is written on it. It may be the image of a single line."""

    origin: Path  # the file that describes it
    name: str
    image: Path
    regions: list[Region]  # in reading order
    is_page: bool = False
    words: list[Line] = field(default_factory=list)  # those that the corpus outlines, each as a line
    size: Point | None = None  # of the page that the outlines were drawn on
    key: str = ""  # where the corpus has its own
    writer: str = ""
    page: str = ""
    genre: str = ""
    conditions: str = ""
    fault: str = ""  # why none of its lines may be used
    units_per_inch: float | None = None  # of the outlines, where they are lengths and there is no `size`

    @property
    def lines(self) -> list[Line]:
        return [line for region in self.regions for line in region.lines]


def orientation_of(lines: Iterable[Line]) -> int:
    """The clockwise turn that puts most of the writing upright: 0, 90, 180 or -90 degrees."""
    lengths = dict.fromkeys((0, 90, 180, 270), 0.0)
    for line in lines:
        lengths[round(-angle_of(line.baseline) / 90) % 4 * 90] += length_of(line.baseline)
    turn = max(lengths, key=lengths.__getitem__)
    return -90 if turn == 270 else turn
