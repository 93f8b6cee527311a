"""What is read from a line."""

from dataclasses import dataclass

Box = tuple[int, int, int, int]


@dataclass(frozen=True, slots=True)
class ReadWord:
    text: str
    confidence: float  # the probability that it is right
    box: Box  # left, top, right and bottom of its ink, in the image's pixels, as Pillow's crop takes them
    start: float  # with `duration`, its place as CTM has it: fractions of the line's width, from the right
    duration: float


@dataclass(frozen=True, slots=True)
class Reading:
    """Text and words are in logical order."""

    text: str
    words: tuple[ReadWord, ...] = ()
    nbest: tuple[tuple[str, float], ...] = ()  # different texts with their costs in nats, the best first

    @property
    def confidence(self) -> float | None:
        """The mean of its words'."""
        return sum(word.confidence for word in self.words) / len(self.words) if self.words else None
