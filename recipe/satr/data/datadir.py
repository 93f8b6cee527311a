"""Kaldi data directories: a table for each fact about the lines."""

import logging
import sqlite3
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import IO

from satr.base.errors import SatrError
from satr.base.files import atomic_path, write_lines
from satr.formats.tables import are_pieces, locate_image, read_records, read_table
from satr.script.normalise import normalise

log = logging.getLogger(__name__)

# Each table, and the field of Utterance that it fills.
TABLES = {
    "images.scp": "image",
    "text": "text",
    "utt2spk": "writer",
    "utt2page": "page",
    "utt2genre": "genre",
    "utt2conditions": "conditions",
}


@dataclass(frozen=True, slots=True)
class Utterance:
    """A row of the tables: a line of handwriting, or one word. What is not known is ""."""

    key: str
    image: Path
    text: str
    writer: str
    page: str = ""
    genre: str = ""
    conditions: str = ""


def read_data_dir(path: Path, encoding: str | None = None) -> list[Utterance]:
    """The lines in key order. Images are not opened, so that a bad one does not stop the rest."""
    require_data_dir(path)
    tables = {name: read_table(path / name, encoding) for name in TABLES if (path / name).exists()}
    images = tables["images.scp"]
    if "text" in tables:
        if are_pieces(tables["text"].values()):
            log.warning("%s: holds subword pieces, not transcripts. See docs/corpora.md.", path / "text")
        way_out = f"Run utils/fix_data_dir.sh {path} to drop such lines."
        for name, other, lack in ("text", "images.scp", "image"), ("images.scp", "text", "transcript"):
            if strays := tables[name].keys() - tables[other].keys():
                number, key, _ = next(r for r in read_records(path / name, encoding) if r[1] in strays)
                raise SatrError(f"{path / name}:{number}", f'line "{key}" has no {lack} in {other}.', way_out)

    def value(name: str, key: str) -> str:
        return normalise(tables[name].get(key, "")) if name in tables else ""

    return [
        Utterance(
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


def write_data_dir(path: Path, lines: Iterable[Utterance]) -> None:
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


def invert(utt2spk: Mapping[str, str]) -> dict[str, str]:
    """Make spk2utt."""
    keys: dict[str, list[str]] = {}
    for key in sorted(utt2spk):
        keys.setdefault(utt2spk[key], []).append(key)
    return {writer: " ".join(own) for writer, own in keys.items()}
