"""The files to learn from, each with its transcript if it has one, and any extra text."""

import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.base.textfile import read_lines
from satr.data.importers.lines import LIST_NAME, is_list, read_list
from satr.formats.source import IMAGE_SUFFIX, Source
from satr.formats.tables import read_table
from satr.lm.sources import read_passages
from satr.recognizer.inputs import Input, find_inputs

logger = logging.getLogger(__name__)

_IS_LIST_NAME = re.compile(LIST_NAME, re.IGNORECASE).fullmatch
_RUN_WORDS = 33
_WORDS_READ = 30_000  # in a second, with all that is done to them


@dataclass(frozen=True, slots=True)
class Document:
    file: Input
    text: str = ""  # that of a line image; a page holds its own
    origin: str = ""  # of the text, for messages


def find_documents(arguments: Sequence[str], with_text: bool, encoding: str | None) -> list[Document]:
    """A file that is named twice, as by its folder and by a list, counts once."""
    documents: dict[str, Document] = {}
    for argument in arguments:
        if not os.path.exists(argument):  # noqa: PTH110, since that of Path fails on an overlong name
            raise SatrError(argument, "no such file or folder.")
        for document in _documents(argument, with_text, encoding):
            if (real := os.path.realpath(document.file.path)) not in documents or document.text:
                documents[real] = document
    for origin, count in Counter(d.origin for d in documents.values() if d.text).items():
        logger.info(f"Transcripts from {origin}: {count:,}.")
    return list(documents.values())


def _documents(argument: str, with_text: bool, encoding: str | None) -> Iterator[Document]:
    path = Path(argument)
    if is_file(path) and _IS_LIST_NAME(path.name):
        for page in read_list(path, Source(path, encoding)):
            file = Input(str(page.image), page.image, is_line=True)
            yield Document(file, page.lines[0].text * with_text, argument)
        return
    files = []
    for found in find_inputs([argument]):
        if isinstance(found, SatrError):
            raise found
        files.append(found)
    if not with_text or all(file.is_page for file in files):
        yield from map(Document, files)
    elif is_file(path / "images.scp"):
        texts = read_table(path / "text", encoding) if is_file(path / "text") else {}
        yield from (Document(file, texts.get(file.name, ""), str(path / "text")) for file in files)
    else:
        beside = {file: None if file.is_page else _beside(file.path) for file in files}
        listed = _listed(path, set(beside.values()), encoding) if path.is_dir() else {}
        for file, truth in beside.items():
            if truth:
                rows = [row for _, row in read_lines(truth, encoding) if row.strip()]
                is_line = len(rows) == 1 and file.path.suffix.lower() != ".pdf"
                origin = "text files beside the images"
                yield Document(replace(file, is_line=is_line), " ".join(rows), origin)
            elif entry := listed.get(os.path.realpath(file.path)):
                yield Document(replace(file, is_line=True), *entry)
            else:
                yield Document(file)


def _beside(image: Path) -> Path | None:
    """As in the format "pairs". OCRopus and kraken call the image of x.gt.txt x.bin.png or x.nrm.png."""
    stem = IMAGE_SUFFIX.sub("", image.name)
    names = stem, re.sub(r"\.(?:bin|nrm)$", "", stem), image.name
    endings = ".gt.txt", ".GT.TXT", ".txt", ".TXT"
    return next(filter(is_file, (image.with_name(name + end) for end in endings for name in names)), None)


def _listed(folder: Path, paired: set[Path | None], encoding: str | None) -> dict[str, tuple[str, str]]:
    """The text of each image that a list in the folder names, with that list."""
    source, taken = Source(folder, encoding), {os.path.realpath(path) for path in paired if path}
    return {
        os.path.realpath(page.image): (page.lines[0].text, str(path))
        for path in source.files(LIST_NAME)
        if os.path.realpath(path) not in taken and is_list(path)
        for page in read_list(path, source)
    }


def read_extra_text(files: Sequence[Path], seconds: float, encoding: str | None) -> list[str]:
    """In runs of words. Each file gives an equal share of what can be used in that time."""
    runs = []
    for file in files:
        words = chain.from_iterable(passage.split() for passage in read_passages(file, encoding))
        taken = list(islice(words, max(round(seconds * _WORDS_READ / len(files)), 1000)))
        if next(words, None):
            logger.info(f"{file}: there is time for its first {len(taken):,} words only.")
        runs += [" ".join(taken[i : i + _RUN_WORDS]) for i in range(0, len(taken), _RUN_WORDS)]
    if files and not runs:
        raise SatrError(", ".join(map(str, files)), "holds no text.", "Give a file with lines of words.")
    return runs
