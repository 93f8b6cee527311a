"""Closed lists of names, for the task in which each image is one name. See docs/graphs.md."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.base.textfile import read_lines
from satr.formats.tables import is_header, read_rows, read_table, transcript_fault
from satr.script.normalise import normalise

NAMES = "names.txt"  # in a lang directory: those that its G accepts
POSTCODES = "postcodes.txt"  # beside the data directories: the spellings that IFN/ENIT gives each postcode

_CODE = re.compile(r"\d[\d .,E+]*")  # a number, as a spreadsheet may write it
_WAY_OUT = "Each line is a name, with | between its spellings."


def read_names(path: Path, encoding: str | None = None) -> list[list[str]]:
    """The spellings of each name in a list, or in a data directory's transcripts."""
    if path.is_dir():
        names = [
            [text] for text in sorted({*map(normalise, read_table(path / "text", encoding).values())} - {""})
        ]
    else:
        grouped: dict[str, dict[str, None]] = {}
        for number, cells in _rows(path, encoding):
            code = cells.pop(0) if len(cells) > 1 and _CODE.fullmatch(cells[0]) else f"line {number}"
            if fault := next(filter(None, map(transcript_fault, cells)), ""):
                raise SatrError(f"{path}:{number}", f"{fault}.", _WAY_OUT)
            grouped.setdefault(code, {}).update(dict.fromkeys(cells))
        names = [list(spellings) for spellings in grouped.values()]
    if not names:
        raise SatrError(path, "holds no names.", _WAY_OUT)
    return names


def write_names(path: Path, names: Mapping[str, Iterable[str]]) -> None:
    """`names` gives the spellings for each code."""
    write_lines(path, ("\t".join([code, *spellings]) for code, spellings in names.items()))


def _rows(path: Path, encoding: str | None) -> Iterator[tuple[int, list[str]]]:
    if path.suffix.lower() == ".csv":
        rows = ((number, "\t".join(cells)) for number, cells in read_rows(path, encoding))
    else:
        rows = ((number, line) for number, line in read_lines(path, encoding))
    for position, (number, row) in enumerate(rows):
        cells = [cell for cell in map(normalise, re.split(r"[|\t]", row)) if cell]
        if cells and (position or not is_header(cells)):
            yield number, cells
