"""The user's lines, prepared once and held in memory."""

import logging
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random

import numpy as np

from satr.adaptation.inputs import Document
from satr.base.arrays import read_arrays, write_arrays
from satr.base.errors import SatrError
from satr.base.progress import track
from satr.formats.tables import transcript_fault
from satr.image.opening import Pixels, open_image
from satr.image.preparation import Preparation
from satr.recognizer.inputs import open_page
from satr.recognizer.stream import Grey, in_threads
from satr.script.normalise import normalise

logger = logging.getLogger(__name__)

LEAST_LINES = 10
MOST_LINES = 20_000  # which take about 700 MB


@dataclass(frozen=True, slots=True)
class PreparedLine:
    name: str
    pixels: Pixels
    text: str = ""  # normalised; "" if it has no transcript


def prepare_lines(
    documents: Sequence[Document],
    preparation: Preparation,
    with_text: bool,
    random: Random,
    has_time: Callable[[], bool],
) -> list[PreparedLine]:
    """If not all can be taken, those with transcripts come first, and the rest are a fair sample."""

    def prepare(found: tuple[str, Path | Grey | SatrError, str]) -> PreparedLine | SatrError:
        name, image, text = found
        if isinstance(image, SatrError):
            return image
        try:
            pixels, _ = preparation.prepare(
                open_image(image) if isinstance(image, Path) else image.image, name
            )
        except SatrError as error:
            return error
        if (text := normalise(text) * with_text) and (fault := transcript_fault(text)):
            return SatrError(name, f"{fault}.")
        return PreparedLine(name, pixels, text) if pixels.size else SatrError(name, "is blank.")

    shuffled = sorted(random.sample(documents, len(documents)), key=lambda document: not document.text)
    lines: list[PreparedLine] = []
    for line in in_threads(prepare, line_images(track(shuffled, "Preparing lines", len(shuffled))), 8):
        if len(lines) == MOST_LINES or (len(lines) >= LEAST_LINES and not has_time()):
            limit = "That is the limit" if len(lines) == MOST_LINES else "More would need more minutes"
            logger.warning(f"Only {len(lines):,} of the lines are used. {limit}.")
            break
        if isinstance(line, SatrError):
            logger.warning(f"{line.place}: {line.cause} It is left out.")
        else:
            lines.append(line)
    if len(lines) < LEAST_LINES:
        cause = f"too little to learn from: {len(lines)} usable lines, and it takes at least {LEAST_LINES}."
        raise SatrError("the inputs", cause, "Give a few hundred lines if you can. They need no transcripts.")
    return sorted(lines, key=lambda line: line.name)


def line_images(documents: Iterable[Document]) -> Iterator[tuple[str, Path | Grey | SatrError, str]]:
    """Each line's name, image and text."""
    for document in documents:
        if not document.file.is_page:
            yield document.file.name, document.file.path, document.text
        elif isinstance(page := open_page(document.file), SatrError):
            yield document.file.name, page, ""
        elif page.lines:
            for name, image, line in zip(page.names(), page.images(), page.sheet.lines, strict=True):
                yield name, image, line.text
                if page.fault:
                    break


def write_prepared(path: Path, lines: Sequence[PreparedLine]) -> None:
    widths = np.array([line.pixels.shape[1] for line in lines])
    fields = {"names": [line.name for line in lines], "texts": [line.text for line in lines]}
    write_arrays(path, {"pixels": np.hstack([line.pixels for line in lines]), "widths": widths}, fields)


def read_prepared(path: Path, way_out: str) -> list[PreparedLine]:
    with read_arrays(path, way_out) as (arrays, fields):
        images = map(np.ascontiguousarray, np.hsplit(arrays["pixels"], arrays["widths"].cumsum()[:-1]))
        return list(map(PreparedLine, fields["names"], images, fields["texts"]))
