"""IFN/ENIT: names of Tunisian towns, each image with a .tru file."""

import re
from collections.abc import Iterator
from pathlib import Path

from satr.corpus.importers.source import Source
from satr.corpus.sheets import Entry, Sheet
from satr.errors import SatrError
from satr.textfile import read_lines


def read(source: Source) -> Iterator[Sheet]:
    for path in source.documents(r".*\.tru"):
        try:
            entry = _label(path, source.encoding or "cp1256")
        except SatrError as error:
            source.skip(error)
            continue
        writer = path.stem[: 5 if set_of(path) in ("e", "f", "s") else 4]
        yield Sheet(path, path.stem, source.find_image(path, path.stem), [entry], writer=writer)


def set_of(path: Path) -> str:
    """The letter of the set that a file lies in. An id starts with it too."""
    letters = re.findall(r"/set_?([a-fs])(?=/)", path.as_posix().lower())
    return str(letters[-1]) if letters else path.name[0].lower()


def _label(path: Path, code_page: str) -> Entry:
    for number, row in read_lines(path, code_page):
        if match := re.match(r"\W*LBL:[^;]*;[^:;]*:([^;]*)", row):
            return Entry(f"{path}:{number}", match[1])
    raise SatrError(path, "has no LBL: row with a name in its second field.")
