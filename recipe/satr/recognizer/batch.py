"""Reading many documents in one stream, so that a batch may hold the lines of several."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice, tee
from pathlib import Path

from satr.base.errors import SatrError
from satr.formats.page import Line
from satr.recognizer import Recognizer
from satr.recognizer.inputs import Input, PageFile, open_page
from satr.recognizer.stream import Grey


@dataclass(frozen=True)
class Result:
    """That of a line image, or of a page."""

    lines: list[tuple[str, Line | SatrError]]  # with their names
    page: PageFile | None = None


def read_inputs(
    recognizer: Recognizer, inputs: Iterable[Input | SatrError], nbest: int, words: bool
) -> Iterator[Result]:
    ours, ahead = tee(open_page(i) if isinstance(i, Input) and i.is_page else i for i in inputs)
    readings = recognizer.recognize_all(_images(ahead), nbest=nbest, words=words)
    for document in ours:
        if isinstance(document, PageFile):
            lines = list(zip(document.names(), islice(readings, len(document.lines)), strict=True))
            yield Result(lines[:1]) if document.fault and lines else Result(lines, document)
        else:
            yield Result([(document.name if isinstance(document, Input) else "", next(readings))])


def _images(documents: Iterable[Input | PageFile | SatrError]) -> Iterator[Path | Grey | SatrError]:
    for document in documents:
        if isinstance(document, PageFile):
            yield from document.images() if document.lines else ()
        else:
            yield document.path if isinstance(document, Input) else document
