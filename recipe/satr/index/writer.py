"""Putting files into an index: which need reading, and storing their pages so that a kill is harmless."""

import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from satr.index import Added
from satr.index.entries import Entry
from satr.index.schema import digest_of, open_for_writing, stored_values, transaction

_SECONDS_BETWEEN_COMMITS = 0.5
# The share of lines that may be gone before their spots are cleared, which takes a pass over all spots.
_MOST_STALE = 0.1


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
        return _stored(self.path), os.fsencode(self.key)


class _Known(NamedTuple):
    """A row of the table of files."""

    id: int
    path: bytes
    name: bytes
    stamp: str
    digest: bytes
    settings: str
    pages: int
    done: int


@contextmanager
def writing(path: Path, added: Added) -> Iterator["Writer"]:
    with open_for_writing(path) as database:
        writer = Writer(path, database, added)
        try:
            yield writer
        finally:
            writer.commit()
        writer.clear_stale()


class Writer:
    def __init__(self, path: Path, database: sqlite3.Connection, added: Added) -> None:
        self._path, self._database, self._committed = path, database, time.monotonic()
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
        with stored_values(self._path):
            if not (known := self._with_same_contents(source)):
                return True
            if known.settings != source.settings:
                self.outdated += 1
                return True
            source.done = int(known.done)
            self.added.unchanged += known.done >= known.pages
            return known.done < known.pages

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
                    image = entry.image and _stored(entry.image)
                    values = file, page, name, image, entry.text, entry.places
                    line = run("INSERT INTO lines VALUES (NULL, ?, ?, ?, ?, ?, ?)", values).lastrowid
                    spots += [(*spot, line) for spot in entry.spots]
                if source.name and entries and entries[0].image:
                    self._remove_bare(entries[0].image)
            self._database.executemany(
                "INSERT OR IGNORE INTO spots VALUES (?1, ?2, ?3, ?7, ?4, ?5, ?6)", spots
            )
        run("PRAGMA wal_checkpoint(PASSIVE)").fetchall()  # so that after a kill, the file alone has it too
        self._committed = time.monotonic()

    def remove_missing(self) -> None:
        self.commit()
        with stored_values(self._path), transaction(self._database, "IMMEDIATE"):
            for file, path in self._database.execute("SELECT id, path FROM files").fetchall():
                if _is_gone(path):
                    self._remove_file(file)
                    self.added.removed += 1

    def clear_stale(self) -> None:
        """Until then, a search passes over the spots of lines that are gone. No number is used twice."""
        run = self._database.execute
        with stored_values(self._path):
            (stale,) = run("SELECT lines FROM stale").fetchone()
            if stale and stale > _MOST_STALE * run("SELECT count(*) FROM lines").fetchone()[0]:
                with transaction(self._database, "IMMEDIATE"):
                    run("DELETE FROM spots WHERE line NOT IN (SELECT id FROM lines)")
                    run("UPDATE stale SET lines = 0")

    def _with_same_contents(self, source: Source) -> _Known | None:
        """Its row, which follows it if it has moved. This also gives the source its stamp and its digest."""
        with suppress(OSError, ValueError):  # which reading it will report
            source.stamp = " ".join(f"{s.st_size}:{s.st_mtime_ns}" for s in map(os.stat, source.parts))
        known = next(iter(self._known("path = ? AND key = ?", *source.identity)), None)
        if known and source.stamp and known.stamp == source.stamp:
            source.digest = known.digest
            return known
        source.digest = digest_of(source.parts)
        if not source.digest:
            return None
        known = known or self._former(source)
        if not known or known.digest != source.digest:
            return None
        self._follow(known, source)
        return known

    def _former(self, source: Source) -> _Known | None:
        """A file with its contents that is gone, or that has its very name, as in a copied folder."""
        if source.path.is_dir():
            return None
        twins = self._known("digest = ? AND key = ?", source.digest, os.fsencode(source.key))
        namesakes = [twin for twin in twins if twin.name == os.fsencode(source.name)]
        return namesakes[0] if namesakes else next((twin for twin in twins if _is_gone(twin.path)), None)

    def _known(self, condition: str, *values: bytes) -> list[_Known]:
        rows = self._database.execute(
            f"SELECT {', '.join(_Known._fields)} FROM files WHERE {condition}", values
        )
        return list(map(_Known._make, rows))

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

    def _remove_bare(self, image: Path) -> None:
        """A PAGE or ALTO file stands for its image, whose lines would else be found twice."""
        if (identity := (_stored(image), b"")) not in self._seen:
            for known in self._known("path = ? AND key = ? AND pages = 1", *identity):
                self._remove_file(known.id)

    def _remove_file(self, file: int) -> None:
        self._remove_lines("file = ?", file)
        self._database.execute("DELETE FROM files WHERE id = ?", (file,))

    def _remove_lines(self, condition: str, *values: int) -> None:
        if count := self._database.execute(f"DELETE FROM lines WHERE {condition}", values).rowcount:
            self._database.execute("UPDATE stale SET lines = lines + ?", (count,))

    def _follow(self, known: _Known, source: Source) -> None:
        run, path, name = self._database.execute, _stored(source.path), os.fsencode(source.name)
        with transaction(self._database, "IMMEDIATE"):
            run("UPDATE files SET stamp = ? WHERE id = ?", (source.stamp, known.id))
            if path != known.path:
                run("UPDATE files SET path = ?, name = ? WHERE id = ?", (path, name, known.id))
            if source.name:  # the lines of a decode directory have an image each
                image = _stored(source.parts[-1])
                run("UPDATE lines SET image = ? WHERE file = ? AND image IS NOT NULL", (image, known.id))


def _stored(path: Path) -> bytes:
    return os.fsencode(os.path.realpath(path))


def _is_gone(path: bytes) -> bool:
    """One that we may not look at, or whose disk fails, may well be there."""
    try:
        Path(os.fsdecode(path)).stat()
    except OSError as error:
        return isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
