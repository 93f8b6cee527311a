"""What every importer yields: an image, and the lines that the corpus says are on it."""

from dataclasses import dataclass, field
from pathlib import Path

Point = tuple[float, float]


@dataclass(slots=True)
class Entry:
    """A line or a word. On a page it has an outline; otherwise it is the whole image."""

    place: str
    text: str
    outline: list[Point] = field(default_factory=list)


@dataclass(slots=True)
class Sheet:
    """A page, or the image of one line."""

    origin: Path  # the file that describes it
    name: str
    image: Path
    lines: list[Entry]  # in reading order
    is_page: bool = False
    words: list[Entry] = field(default_factory=list)
    size: Point | None = None  # of the page that the outlines were drawn on
    key: str = ""  # where the corpus has its own
    writer: str = ""
    page: str = ""
    genre: str = ""
    conditions: str = ""
    fault: str = ""  # why none of its lines may be used
