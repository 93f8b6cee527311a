"""What `satr recognize` is given, as a stream of documents: line images, and pages with outlines."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.data.extraction import as_annotated, outline_fault
from satr.formats import alto, pagexml
from satr.formats.page import Page
from satr.formats.source import IMAGE_SUFFIX, Source
from satr.formats.tables import locate_image, read_records
from satr.formats.xmlfile import Element, local_name, read_xml
from satr.image.cutting import cut_and_place
from satr.image.geometry import Point
from satr.image.opening import open_image
from satr.recognizer.stream import Grey

_XML_SUFFIX = re.compile(r"(?i)\.(?:xml|alto)$")
_ROOT = re.compile(rb"<(?:\w+:)?(?:PcGts|alto)[\s>]")


@dataclass(frozen=True, slots=True)
class Input:
    """A file to read."""

    name: str  # its path as it was given, or its key in a data directory
    path: Path
    within: str = ""  # its path in the folder that was given, if one was

    @property
    def is_page(self) -> bool:
        return bool(_XML_SUFFIX.search(self.path.name))


@dataclass
class PageFile:
    """A PAGE or ALTO file."""

    file: Input
    root: Element
    lines: list[Element]  # in reading order
    sheet: Page
    scale: Point = (1.0, 1.0)  # pixels for each unit of the file, once `images` has begun
    fault: SatrError | None = None  # why its image cannot be read, from then on too

    def names(self) -> list[str]:
        return [
            f"{self.file.name}#{line.get('id') or line.get('ID') or number}"
            for number, line in enumerate(self.lines, 1)
        ]

    def images(self) -> Iterator[Grey | SatrError]:
        """One for each line."""
        try:
            page, self.scale = as_annotated(open_image(self.sheet.image), self.sheet)
        except SatrError as error:
            cause = f"has no usable image: {error.place}: {error.cause}"
            self.fault = SatrError(self.file.path, cause, error.way_out)
            yield from [self.fault] * len(self.lines)
            return
        for entry in self.sheet.lines:
            found = cut_and_place(page, [(x * self.scale[0], y * self.scale[1]) for x, y in entry.outline])
            yield (
                Grey(entry.place, *found, self.file.name)
                if found
                else SatrError(entry.place, f"{outline_fault(entry.outline)}.")
            )


def find_inputs(arguments: Iterable[str]) -> Iterator[Input | SatrError]:
    for argument in arguments:
        path = Path(argument)
        if is_file(path / "images.scp"):
            try:
                for _, key, entry in read_records(path / "images.scp"):
                    yield Input(key, locate_image(entry, path))
            except SatrError as error:
                yield error
        elif os.path.isdir(argument):  # noqa: PTH112, since that of Path fails on an overlong name
            yield from _in_folder(argument)
        else:
            yield Input(argument, path)


def open_page(file: Input) -> PageFile | SatrError:
    try:
        root = read_xml(file.path, whole=True)
        source = _source(Path(file.name.removesuffix(file.within)) if file.within else file.path.parent)
        if local_name(root) == "alto":
            return PageFile(file, root, alto.in_reading_order(root), alto.read_page(source, file.path, root))
        if local_name(root) == "PcGts" and len(pages := root.findall("{*}Page")) == 1:
            sheet = pagexml.read_page(source, file.path, pages[0])
            return PageFile(file, root, pagexml.in_reading_order(pages[0]), sheet)
        return SatrError(file.path, "is not a PAGE or ALTO file of one page.")
    except SatrError as error:
        return error


_source = lru_cache(1)(Source)  # which lists its folder, to look for an image that is not where it is named


def _in_folder(folder: str) -> Iterator[Input | SatrError]:
    """Its PAGE and ALTO files. If it has none, its images are lines."""
    has_pages = any(_looks_like_page(file) for file in _walk(folder, _XML_SUFFIX) if isinstance(file, Input))
    is_empty = True
    for file in _walk(folder, _XML_SUFFIX if has_pages else IMAGE_SUFFIX):
        if not (has_pages and isinstance(file, Input) and _is_other_xml(file)):
            is_empty = False
            yield file
    if is_empty:
        yield SatrError(folder, "holds no images, PAGE files or ALTO files.")


def _looks_like_page(file: Input) -> bool:
    try:
        with file.path.open("rb") as stream:
            return bool(_ROOT.search(stream.read(2**16).replace(b"\0", b"")))
    except OSError:
        return False


def _is_other_xml(file: Input) -> bool:
    """Exports hold such files as mets.xml. A damaged file is not passed over, since it may be a page."""
    try:
        return not _looks_like_page(file) and local_name(read_xml(file.path)) not in ("PcGts", "alto")
    except SatrError:
        return False


def _walk(top: str, suffix: re.Pattern[str]) -> Iterator[Input | SatrError]:
    """By name, a folder's files before its folders. Only the names of one folder are held at a time."""
    errors: list[OSError] = []
    seen = set()
    for folder, folders, names in os.walk(top, onerror=errors.append, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
        for name in sorted(names):
            if name[0] != "." and suffix.search(name):
                whole = f"{folder.rstrip(os.sep)}{os.sep}{name}"
                yield Input(whole, Path(whole), whole[len(top.rstrip(os.sep)) :].lstrip(os.sep))
    yield from (SatrError(error.filename, f"cannot be read: {error.strerror}.") for error in errors)
