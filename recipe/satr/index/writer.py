"""Putting files into an index: which need reading, and storing their pages so that a kill is harmless."""

import hashlib
import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from satr.index import Added
from satr.index.entries import Entry
from satr.index.schema import open_for_writing, transaction

_SECONDS_BETWEEN_COMMITS = 0.5
_MOST_STALE = (
    0.1  # the share of lines that may be gone before their spots are cleared, which takes a full pass
)


@dataclass(eq=False)
class Source:
    """A file to index, or a decode directory."""

    path: Path
    name: str  # that which the names of its lines start with
    parts: Sequence[Path]  # all the files that its lines come from
    settings: str  # what reads it
    key: str = ""  # in its data directory, if it is of one
    done: int = 0  # its pages, from the first on, that the index holds
    stamp: str = field(default="", init=False)
    digest: bytes = field(default=b"", init=False)

    @property
    def identity(self) -> tuple[bytes, bytes]:
        return os.fsencode(os.path.realpath(self.path)), os.fsencode(self.key)


@contextmanager
def writing(path: Path, added: Added) -> Iterator["Writer"]:
    with open_for_writing(path) as database:
        writer = Writer(database, added)
        try:
            yield writer
        finally:
            writer.commit()
        writer.clear_stale()


class Writer:
    def __init__(self, database: sqlite3.Connection, added: Added) -> None:
        self._database, self._committed = database, time.monotonic()
        self._waiting: list[tuple[Source, int, int, Sequence[Entry]]] = []
        self._seen: set[tuple[bytes, bytes]] = set()
        self._read: Source | None = None
        self.added = added
        self.outdated = 0  # files that were indexed with other settings

    def needs(self, source: Source) -> bool:
        """Whether it is new, changed or unfinished. A file that was only touched, moved or renamed is not."""
        if (identity := source.identity) in self._seen:
            return False
        self._seen.add(identity)
        with suppress(OSError, ValueError):  # which reading it will report
            source.stamp = " ".join(f"{s.st_size}:{s.st_mtime_ns}" for s in map(os.stat, source.parts))
        select = "SELECT id, path, stamp, digest, settings, pages, done FROM files WHERE"
        row = self._database.execute(f"{select} path = ? AND key = ?", identity).fetchone()
        if row and row[2] == source.stamp != "":
            source.digest = row[3]
        else:
            source.digest = _digest(source.parts)
            if not source.digest:
                return True
            if not row and not source.path.is_dir():
                twins = self._database.execute(
                    f"{select} digest = ? AND key = ?", (source.digest, identity[1])
                )
                row = next((twin for twin in twins.fetchall() if not os.path.lexists(twin[1])), None)
            if not row or row[3] != source.digest:
                return True
            self._follow(row[0], row[1], source)
        if row[4] != source.settings:
            self.outdated += 1
            return True
        source.done = row[6]
        self.added.unchanged += row[6] >= row[5]
        return bool(row[6] < row[5])

    def add(self, source: Source, page: int, pages: int, entries: Sequence[Entry]) -> None:
        """The lines of one page, out of so many. They replace any that the index had of it."""
        self._waiting.append((source, page, pages, entries))
        self.added.files += source is not self._read
        self.added.lines += len(entries)
        self._read = source
        if len(entries) > 1 or time.monotonic() - self._committed > _SECONDS_BETWEEN_COMMITS:
            self.commit()

    def commit(self) -> None:
        waiting, self._waiting = self._waiting, []
        if not waiting:
            return
        run = self._database.execute
        with transaction(self._database, "IMMEDIATE"):
            spots = []
            for source, page, pages, entries in waiting:
                file = self._file(source, page, pages)
                for entry in entries:
                    name = os.fsencode(entry.name.removeprefix(source.name))
                    image = entry.image and os.fsencode(os.path.realpath(entry.image))
                    values = file, page, name, image, entry.text, entry.places
                    line = run("INSERT INTO lines VALUES (NULL, ?, ?, ?, ?, ?, ?)", values).lastrowid
                    spots += [(*spot, line) for spot in entry.spots]
            self._database.executemany(
                "INSERT OR IGNORE INTO spots VALUES (?1, ?2, ?3, ?7, ?4, ?5, ?6)", spots
            )
        self._committed = time.monotonic()

    def remove_missing(self) -> None:
        self.commit()
        files = self._database.execute("SELECT id, path FROM files").fetchall()
        gone = [file for file, path in files if not os.path.exists(path)]  # noqa: PTH110
        with transaction(self._database, "IMMEDIATE"):
            for file in gone:
                self._remove_lines("file = ?", file)
                self._database.execute("DELETE FROM files WHERE id = ?", (file,))
        self.added.removed += len(gone)

    def clear_stale(self) -> None:
        """Until then, a search passes over the spots of lines that are gone. No number is used twice."""
        run = self._database.execute
        (stale,) = run("SELECT lines FROM stale").fetchone()
        if stale and stale > _MOST_STALE * run("SELECT count(*) FROM lines").fetchone()[0]:
            with transaction(self._database, "IMMEDIATE"):
                run("DELETE FROM spots WHERE line NOT IN (SELECT id FROM lines)")
                run("UPDATE stale SET lines = 0")

    def _file(self, source: Source, page: int, pages: int) -> int:
        """Notes that the page is done, and removes the lines that it outdates."""
        run, identity = self._database.execute, source.identity
        source.done += page == source.done + 1
        old = run("SELECT id, digest FROM files WHERE path = ? AND key = ?", identity).fetchone()
        if old and old[1] != source.digest:
            self._remove_lines("file = ?", old[0])
        elif old:
            self._remove_lines("file = ? AND page = ?", old[0], page)
        about = os.fsencode(source.name), source.stamp, source.digest, source.settings, pages, source.done
        values = old and old[0], *identity, *about
        return run("INSERT OR REPLACE INTO files VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", values).lastrowid or 0

    def _remove_lines(self, condition: str, *values: int) -> None:
        if count := self._database.execute(f"DELETE FROM lines WHERE {condition}", values).rowcount:
            self._database.execute("UPDATE stale SET lines = lines + ?", (count,))

    def _follow(self, file: int, old_path: bytes, source: Source) -> None:
        run, path = self._database.execute, source.identity[0]
        with transaction(self._database, "IMMEDIATE"):
            run("UPDATE files SET stamp = ? WHERE id = ?", (source.stamp, file))
            if path != old_path:
                run(
                    "UPDATE files SET path = ?, name = ? WHERE id = ?", (path, os.fsencode(source.name), file)
                )
                image = os.fsencode(os.path.realpath(source.parts[-1]))
                run("UPDATE lines SET image = ? WHERE file = ? AND image IS NOT NULL", (image, file))


def _digest(parts: Sequence[Path]) -> bytes:
    """Empty if one cannot be read, or is a pipe, which reading would use up."""
    digest = hashlib.sha256()
    try:
        for part in parts:
            if not part.is_file():
                return b""
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except (OSError, ValueError):
        return b""
    return digest.digest()[:16]
