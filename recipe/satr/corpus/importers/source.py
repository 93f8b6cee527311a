"""The files of a corpus, found by name wherever they lie."""

import logging
import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from satr.corpus.datadir import is_file
from satr.corpus.tables import strip_marks
from satr.corpus.xmlfile import Element, local_name, read_xml
from satr.errors import SatrError

log = logging.getLogger(__name__)

IMAGE_SUFFIX = re.compile(r"(?i)\.(?:png|tiff?|jpe?g|jfif|bmp|webp|gif|p[bgpn]m|jp2)$")


class Source:
    """A folder, searched recursively, or one file."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path = Path(os.path.normpath(path.absolute()))
        self.root = self.path if self.path.is_dir() else self.path.parent
        self.encoding = encoding
        self.unread = 0  # files that `skip` has named
        self.done = 0.0  # the share of the last search that has been handed out
        self._files: list[str] | None = None
        self._images: dict[str, list[str]] | None = None

    def files(self, pattern: str) -> list[Path]:
        """The files whose names match, in any case."""
        matches = re.compile(pattern, re.IGNORECASE).fullmatch
        return [Path(file) for file in self._all_files() if matches(file.rpartition(os.sep)[2])]

    def documents(self, pattern: str) -> Iterator[Path]:
        """The files to import: those that match, or the one that was named."""
        found = self.files(pattern) if self.path.is_dir() else [self.path]
        for number, path in enumerate(found):
            self.done = number / len(found)
            yield path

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
        bare = [name.rpartition("/")[2] for name in names]
        for folder in document.parent, document.parent.parent:
            for name in *names, *bare:
                if IMAGE_SUFFIX.search(name) and is_file(folder / name):
                    return folder / name
        for name, file_name in zip(names, bare, strict=True):
            if found := self._image_index().get(_stem(file_name)):
                return max(map(Path, found), key=lambda image: _likeness(image, document, Path(name)))
        return document.parent / (bare[0] if bare else "")

    def _image_index(self) -> dict[str, list[str]]:
        if self._images is None:
            self._images = defaultdict(list)
            for file in filter(IMAGE_SUFFIX.search, self._all_files()):
                stem = _stem(file.rpartition(os.sep)[2])
                # OCRopus and kraken call the image of x.gt.txt x.bin.png or x.nrm.png.
                for name in {stem, re.sub(r"\.(?:bin|nrm)$", "", stem)}:
                    self._images[name].append(file)
        return self._images

    def _all_files(self) -> list[str]:
        if self._files is None:
            self._files = []
            seen = set()
            for folder, folders, names in os.walk(self.root, followlinks=True):
                real = os.path.realpath(folder)
                if real in seen:
                    folders.clear()
                    continue
                seen.add(real)
                folders[:] = sorted(name for name in folders if not name.startswith((".", "__MACOSX")))
                self._files += [folder + os.sep + name for name in sorted(names) if name[0] != "."]
        return self._files


def _stem(name: str) -> str:
    return unicodedata.normalize("NFC", IMAGE_SUFFIX.sub("", name)).casefold()


def _likeness(image: Path, document: Path, named: Path) -> tuple[int, int, bool]:
    def shared(ours: tuple[str, ...], theirs: tuple[str, ...]) -> int:
        return next((i for i, (a, b) in enumerate(zip(ours, theirs, strict=False)) if a != b), len(theirs))

    return (
        shared(image.parent.parts[::-1], named.parent.parts[::-1]),
        shared(image.parent.parts, document.parent.parts),
        image.name == named.name,
    )
