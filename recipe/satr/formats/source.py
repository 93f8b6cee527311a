"""The files of a corpus, found by name wherever they lie."""

import logging
import operator
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import TypeVar

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.formats.tables import strip_marks
from satr.formats.xmlfile import Element, local_name, read_xml

log = logging.getLogger(__name__)

T = TypeVar("T")

IMAGE_SUFFIX = re.compile(r"(?i)\.(?:png|tiff?|jpe?g|jfif|bmp|webp|gif|p[bgpn]m|jp2|hei[cf])$")


class Source:
    """A folder, searched recursively, or one file."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = Path(os.path.normpath(path.absolute()))
        self.root = self.path if self.path.is_dir() else self.path.parent
        self.encoding = encoding
        self.unread = 0  # files that `skip` has named
        self.done = 0.0  # the share of the corpus that has been handed out
        self._share = 1.0  # that of the item in hand

    def files(self, pattern: str) -> list[Path]:
        """The files whose names match, in any case."""
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return [Path(file) for file in self._files if matches(file.rpartition(os.sep)[2])]

    def documents(self, pattern: str) -> Iterator[Path]:
        """The files to import: those that match, or the one that was named."""
        return self.track(self.files(pattern) if self.path.is_dir() else [self.path])

    def track(self, items: Sequence[T]) -> Iterator[T]:
        """Keep `done` up to date. Calls nest, as for the rows of each list."""
        start, share = self.done, self._share
        for number, item in enumerate(items):
            self.done, self._share = start + share * number / len(items), share / len(items)
            yield item

    def xml_documents(self, pattern: str, *roots: str) -> Iterator[tuple[Path, Element]]:
        """Those with one of these root elements, if any is given: exports hold other XML too."""
        for path in self.documents(pattern):
            try:
                root = read_xml(path, self.encoding)
            except SatrError as error:
                self.skip(error)
                continue
            if not roots or local_name(root) in roots:
                yield path, root

    def skip(self, error: SatrError) -> None:
        """Name a file that cannot be read, and go on."""
        self.unread += 1
        log.warning("%s", str(error).replace("\n", " "))

    def find_image(self, document: Path, *names: str) -> Path:
        """The image nearest to `document` with one of these names, whatever its folder or extension."""
        names = tuple(filter(None, (strip_marks(name).replace("\\", "/") for name in names)))
        for named in map(Path, names):
            for image in document.parent / named, document.parent.parent / named:
                if IMAGE_SUFFIX.search(named.name) and is_file(image):
                    return image
            if found := self._images.get(_stem(named.name)):
                beside = [file for file in found if file.rpartition(os.sep)[0] == str(document.parent)]
                image = max(map(Path, beside or found), key=lambda image: _likeness(image, document, named))
                if not self._is_anothers(image, document, named):
                    return image
            # An export's page folder may be named alone, with the images above it.
            if IMAGE_SUFFIX.search(named.name) and is_file(image := self.root.parent / named.name):
                return image
        return document.parent / (names[0] if names else "")

    def _is_anothers(self, image: Path, document: Path, named: Path) -> bool:
        """Every book has its 001.png, and a missing one must not be replaced by the next book's."""
        if named.parent.name in self._image_folders and named.parent.name != image.parent.name:
            return True
        ours = _nearness(image, document)
        rivals = self._namesakes.get(document.name, ()) if image.parent != document.parent else ()
        return any(_nearness(image, Path(rival)) > ours for rival in rivals)

    @cached_property
    def _images(self) -> dict[str, list[str]]:
        images = defaultdict(list)
        for file in filter(IMAGE_SUFFIX.search, self._files):
            stem = _stem(file.rpartition(os.sep)[2])
            # OCRopus and kraken call the image of x.gt.txt x.bin.png or x.nrm.png.
            for name in {stem, re.sub(r"\.(?:bin|nrm)$", "", stem)}:
                images[name].append(file)
        return images

    @cached_property
    def _image_folders(self) -> set[str]:
        return {Path(file).parent.name for file in filter(IMAGE_SUFFIX.search, self._files)}

    @cached_property
    def _namesakes(self) -> dict[str, list[str]]:
        """The files that share their name with another."""
        files = defaultdict(list)
        for file in self._files:
            files[file.rpartition(os.sep)[2]].append(file)
        return {name: same for name, same in files.items() if len(same) > 1}

    @cached_property
    def _files(self) -> list[str]:
        files, seen = [], set()
        for folder, folders, names in os.walk(self.root, onerror=self._skip_folder, followlinks=True):
            real = os.path.realpath(folder)
            if real in seen:
                folders.clear()
                continue
            seen.add(real)
            folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
            files += [folder + os.sep + name for name in sorted(names) if name[0] != "."]
        return files

    def _skip_folder(self, error: OSError) -> None:
        self.skip(SatrError(error.filename, f"cannot be read: {error.strerror}."))


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", IMAGE_SUFFIX.sub("", name)).casefold()


def _likeness(image: Path, document: Path, named: Path) -> tuple[object, ...]:
    """Of copies that are otherwise alike, such as a scan and its thumbnail, the larger is better."""
    folders = _shared(image.parent.parts[::-1], named.parent.parts[::-1])
    size = image.stat().st_size if is_file(image) else 0
    return folders, _nearness(image, document), image.name == named.name, size


def _nearness(image: Path, document: Path) -> tuple[int, int]:
    """How deep their common folder lies, and how many names they share, as xml/dev and img/dev do."""
    ours, theirs = image.parent.parts, document.parent.parts
    depth = _shared(ours, theirs)
    return depth, len(set(ours[depth:]) & {*theirs[depth:], document.stem})


def _shared(ours: tuple[str, ...], theirs: tuple[str, ...]) -> int:
    return sum(1 for _ in takewhile(bool, map(operator.eq, ours, theirs)))
