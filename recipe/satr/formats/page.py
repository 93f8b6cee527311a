"""The one set of types for what is written on a page, whether a corpus says so or satr has read it."""

from dataclasses import dataclass, field
from pathlib import Path

from satr.image.geometry import Box, Point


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
    baseline: tuple[Point, ...] = ()  # from left to right when the line is held upright, so it tells the angle

    @property
    def confidence(self) -> float | None:
        """The mean of its words'."""
        known = [word.confidence for word in self.words if word.confidence is not None]
        return sum(known) / len(known) if known else None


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

    @property
    def lines(self) -> list[Line]:
        return [line for region in self.regions for line in region.lines]
