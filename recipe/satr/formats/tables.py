"""Kaldi's tables and other files with a record on each line, as editors and spreadsheets save them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import is_file, write_lines
from satr.base.textfile import read_lines
from satr.script.normalise import normalise

HEAD = 10  # rows, from which the layout of a table is told
MAX_CHARACTERS = 2000  # in a transcript; a full line of an A3 page has about 200

_RESERVED = ("<s>", "</s>", "#0")

# White space, with the direction marks that editors put around right-to-left text.
_BLANK = "\\s\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff"
_KEY_FIRST = re.compile(rf"[{_BLANK}]*([^{_BLANK}]*)([{_BLANK}]*)(.*)", re.DOTALL)
_MARKS = re.compile("[\u061c\u200b\u200e\u200f\u202a-\u202e\u2066-\u2069\ufeff]")
_PIECES = re.compile(r"^[|\u2581]|\S@@ ")
_QUOTED = re.compile(r'"((?:[^"]|"")*)"')
_HEADING = re.compile(
    r"(?i)(?:#? ?(?:utt|utterance|line|file|image|img|page|base)?[ _-]?(?:id|key|name|path|file)?"
    r"|text|transcript|transcription|label|sentence|gt|ground[ _]?truth|ref|reference|hyp|hypothesis"
    r"|writer|speaker|spk|genre|conditions|النص|الصورة|الملف)"
)


def read_records(path: Path, encoding: str | None = None) -> Iterator[tuple[int, str, str]]:
    """Yield the line number, the key and the rest of each record of a Kaldi table."""
    first = True
    for number, line in read_lines(path, encoding):
        key, gap, value = _KEY_FIRST.findall(line)[0]
        value = value.rstrip()
        if "\t" in gap:
            key, value = _unquote(key, value)
        if key and not (first and value and is_header([key, value])):
            yield number, key if key.isascii() else normalise(key), value
        first = False


def read_rows(path: Path, encoding: str | None = None, columns: int = 0) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row. Tabs part them, or else commas or semicolons.

    If there are `columns`, the last takes the rest of the row, as when a typist quoted no commas.
    """
    delimiter = _delimiter([line for _, line in islice(read_lines(path, encoding), HEAD)])
    for number, line in _whole_rows(read_lines(path, encoding), delimiter):
        cells = _cells(_MARKS.sub("", line), delimiter)
        while len(cells) > columns > 0 and not cells[-1].strip():
            cells.pop()
        if len(cells) > columns > 0:
            cells[columns - 1 :] = [delimiter.join(cells[columns - 1 :])]
        if delimiter == "\t":
            cells = _unquote(*cells)
        if any(cells := [cell.strip() for cell in cells]):
            yield number, cells


def _cells(row: str, delimiter: str) -> list[str]:
    if delimiter != "\t":
        with suppress(csv.Error):  # then the quotation marks are the text's own
            return next(csv.reader([row], delimiter=delimiter, strict=True), [])
    return row.split(delimiter)


def _whole_rows(lines: Iterator[tuple[int, str]], delimiter: str) -> Iterator[tuple[int, str]]:
    """A spreadsheet quotes a cell that holds a line break. A quotation in the text may be left open too."""
    is_open = re.compile(rf'(?:^|{delimiter})"(?:[^"]|"")*$').search
    starts_row = re.compile(rf'[^"]*\t|"?[^"{delimiter}]*\.[A-Za-z]\w+"?(?:{delimiter}|$)').match
    first, row = 0, ""
    for number, line in lines:
        if row.count('"') % 2 and number - first < HEAD and is_open(row) and not starts_row(line):
            row += "\n" + line
            continue
        if row:
            yield first, row
        first, row = number, line
    if row:
        yield first, row


def _delimiter(head: list[str]) -> str:
    """By a vote of the rows, since the first may be a title."""
    found = Counter(match[0] for line in head if (match := re.search("\t", line) or re.search("[,;]", line)))
    return max("\t;,", key=found.__getitem__)


def is_header(cells: list[str]) -> bool:
    """Whether a first row names the columns."""
    return all(_HEADING.fullmatch(cell) for cell in cells)


def strip_marks(name: str) -> str:
    """A file name or an id without the direction marks and spaces around it."""
    return _MARKS.sub("", name).strip()


def _unquote(*cells: str) -> list[str]:
    """Undo a spreadsheet's quoting. Marks that it had no reason to add are the text's own."""
    every_cell = len(cells) > 1 and _QUOTED.fullmatch(cells[0])
    return [
        match[1].replace('""', '"')
        if (match := _QUOTED.fullmatch(cell)) and (every_cell or re.search('[",\t\n]', match[1]))
        else cell
        for cell in cells
    ]


def read_table(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Read any file whose records start with a key. A key alone has the value ""."""
    table: dict[str, str] = {}
    for number, key, value in read_records(path, encoding):
        if key in table:
            way_out = "Give each line a key of its own; in a data directory, run utils/fix_data_dir.sh."
            raise SatrError(f"{path}:{number}", f'the key "{key}" occurs twice.', way_out)
        table[key] = value
    return table


def write_table(path: Path, table: Mapping[str, str]) -> None:
    # The order of code points is that of their UTF-8 bytes, which Kaldi sorts by.
    write_lines(path, (f"{key} {table[key]}".rstrip() for key in sorted(table)))


def locate_image(entry: str, directory: Path) -> Path:
    """The file that a list in `directory` means.

    Kaldi's relative paths start at the recipe, which lies above the list, or is where we were started.
    """
    name = strip_marks(entry)
    if name.startswith("/") and is_file(Path(name)):
        return Path(name)
    directory, slashed = directory.absolute(), name.replace("\\", "/")
    spellings = dict.fromkeys([name, slashed, *(unicodedata.normalize(f, slashed) for f in ("NFC", "NFD"))])
    for base in directory, Path.cwd(), *directory.parents:
        for spelling in spellings:
            if is_file(base / spelling):
                return base / spelling
    # Our cuts, images/<page>/<line>.png, lie in or beside their data directory, and move with it.
    if cut := re.search(r"/(images/[^/]+/w?\d+\.png)$", slashed):
        for base in directory, directory.parent:
            if is_file(base / cut[1]):
                return base / cut[1]
    return directory / slashed


def transcript_fault(text: str) -> str:
    """Why a normalised transcript cannot be used, or ""."""
    if not text:
        return "has an empty transcript"
    if len(text) > MAX_CHARACTERS:
        return f"has a transcript of more than {MAX_CHARACTERS:,} characters"
    words = text.split()
    return next((f"has the reserved word {word}" for word in _RESERVED if word in words), "")


def are_pieces(texts: Iterable[str]) -> bool:
    """Whether most transcripts are cut into subwords, as Kaldi's recipes and sentencepiece write them."""
    marked = [bool(_PIECES.search(text)) for text in islice(filter(None, texts), 1000)]
    return 2 * sum(marked) > len(marked)
