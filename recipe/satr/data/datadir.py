"""Kaldi data directories: a table for each fact about the lines."""

import re
import sqlite3
import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO

from satr.base.errors import SatrError
from satr.base.files import atomic_path, write_lines
from satr.formats.tables import read_records, strip_marks
from satr.script.normalise import normalise

MAX_CHARACTERS = 2000  # in a transcript; a full line of an A3 page has about 200

# Each table, and the field of Line that it fills.
TABLES = {
    "images.scp": "image",
    "text": "text",
    "utt2spk": "writer",
    "utt2page": "page",
    "utt2genre": "genre",
    "utt2conditions": "conditions",
}
_RESERVED = ("<s>", "</s>", "#0")


@dataclass(frozen=True, slots=True)
class Line:
    """A line of handwriting. What is not known is ""."""

    key: str
    image: Path
    text: str
    writer: str
    page: str = ""
    genre: str = ""
    conditions: str = ""


def read_table(path: Path, encoding: str | None = None) -> dict[str, str]:
    """Read any file whose records start with a key. A key alone has the value ""."""
    table: dict[str, str] = {}
    for number, key, value in read_records(path, encoding):
        if key in table:
            way_out = "Give each line a key of its own; in a data directory, run utils/fix_data_dir.sh."
            raise SatrError(f"{path}:{number}", f'the key "{key}" occurs twice.', way_out)
        table[key] = value
    return table


def read_data_dir(path: Path, encoding: str | None = None) -> list[Line]:
    """The lines in key order. Images are not opened, so that a bad one does not stop the rest."""
    require_data_dir(path)
    tables = {name: read_table(path / name, encoding) for name in TABLES if (path / name).exists()}
    images = tables["images.scp"]
    if "text" in tables:
        way_out = f"Run utils/fix_data_dir.sh {path} to drop such lines."
        for name, other, lack in ("text", "images.scp", "image"), ("images.scp", "text", "transcript"):
            if strays := tables[name].keys() - tables[other].keys():
                number, key, _ = next(r for r in read_records(path / name, encoding) if r[1] in strays)
                raise SatrError(f"{path / name}:{number}", f'line "{key}" has no {lack} in {other}.', way_out)

    def value(name: str, key: str) -> str:
        return normalise(tables[name].get(key, "")) if name in tables else ""

    return [
        Line(
            key,
            locate_image(images[key], path),
            value("text", key),
            value("utt2spk", key) or key,
            *(value(name, key) for name in ("utt2page", "utt2genre", "utt2conditions")),
        )
        for key in sorted(images)
    ]


def require_data_dir(path: Path) -> None:
    if not (path / "images.scp").is_file():
        raise SatrError(path, "is not a data directory: it has no images.scp.", "See satr data import.")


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


def is_file(path: Path) -> bool:
    """False, too, for a name that no file could have."""
    try:
        return path.is_file()
    except OSError:
        return False


def transcript_fault(text: str) -> str:
    """Why a normalised transcript cannot be used, or ""."""
    if not text:
        return "has an empty transcript"
    if len(text) > MAX_CHARACTERS:
        return f"has a transcript of more than {MAX_CHARACTERS:,} characters"
    words = text.split()
    return next((f"has the reserved word {word}" for word in _RESERVED if word in words), "")


def write_data_dir(path: Path, lines: Iterable[Line]) -> None:
    """Write lines that come in key order, one at a time. A table that would be empty is not made."""
    path.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # spk2utt is sorted on disk, since OpenHaRT has millions of words.
        database = stack.enter_context(closing(sqlite3.connect("")))
        database.execute("CREATE TABLE spk2utt (writer, key)")
        files: dict[str, IO[bytes]] = {}
        for line in lines:
            database.execute("INSERT INTO spk2utt VALUES (?, ?)", (line.writer, line.key))
            for name, field in TABLES.items():
                if value := getattr(line, field):
                    if name not in files:
                        temporary = stack.enter_context(atomic_path(path / name))
                        files[name] = stack.enter_context(temporary.open("wb"))
                    files[name].write(f"{line.key} {value}\n".encode())
        writers = groupby(database.execute("SELECT * FROM spk2utt ORDER BY writer, key"), itemgetter(0))
        write_lines(path / "spk2utt", (" ".join([name, *(key for _, key in own)]) for name, own in writers))


def write_table(path: Path, table: Mapping[str, str]) -> None:
    # The order of code points is that of their UTF-8 bytes, which Kaldi sorts by.
    write_lines(path, (f"{key} {table[key]}".rstrip() for key in sorted(table)))


def invert(utt2spk: Mapping[str, str]) -> dict[str, str]:
    """Make spk2utt."""
    keys: dict[str, list[str]] = {}
    for key in sorted(utt2spk):
        keys.setdefault(utt2spk[key], []).append(key)
    return {writer: " ".join(own) for writer, own in keys.items()}
