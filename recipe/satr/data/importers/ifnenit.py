"""IFN/ENIT: names of Tunisian towns, each image with a .tru file."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.formats.page import Line, Page, Region
from satr.formats.source import Source
from satr.formats.tables import transcript_fault
from satr.script.normalise import normalise


def read(source: Source) -> Iterator[Page]:
    for path in source.documents(r".*\.tru"):
        try:
            _, line = _label(path, source.encoding)
        except SatrError as error:
            source.skip(error)
            continue
        writer = path.stem[: 5 if set_of(path) in ("e", "f", "s") else 4]
        yield Page(path, path.stem, source.find_image(path, path.stem), [Region([line])], writer=writer)


def set_of(path: Path) -> str:
    """The letter of the set that a file lies in. An id starts with it too."""
    letters = re.findall(r"/set_?([a-fs])(?=/)", path.as_posix().lower())
    return str(letters[-1]) if letters else path.name[0].lower()


def postcodes(source: Source) -> dict[str, list[str]]:
    """The spellings that each postcode has, in all the sets."""
    found = defaultdict(set)
    for path in source.files(r".*\.tru"):
        with suppress(SatrError):  # `read` has named it
            code, line = _label(path, source.encoding)
            if code.isdecimal() and not transcript_fault(name := normalise(line.text)):
                found[code].add(name)
    return {code: sorted(found[code]) for code in sorted(found)}


def _label(path: Path, encoding: str | None) -> tuple[str, Line]:
    """The values of the first two fields: the postcode and the name."""
    for number, row in read_lines(path, encoding or "cp1256"):
        if match := re.match(r"\W*LBL:([^;]*);[^:;]*:([^;]*)", row):
            return match[1].rpartition(":")[2].strip(), Line(match[2], place=f"{path}:{number}")
    raise SatrError(path, "has no LBL: row with a name in its second field.")
