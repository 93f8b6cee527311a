"""The index's SQLite file: its tables, how values are stored in them, and opening it. See docs/formats.md."""

import hashlib
import re
import sqlite3
import struct
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from satr.base.errors import SatrError
from satr.base.files import require_version

STEPS = 16  # log odds are stored as whole numbers, in so many steps to 1
NEAR_STEP = 0.5
NEAR_CLASSES = range(-8, 17)

_VERSION = 1
_APPLICATION = 0x73617472  # "satr"
_PATIENCE = 60  # seconds to wait for another writer
_TABLES = """
CREATE TABLE files (
  id INTEGER PRIMARY KEY, path BLOB NOT NULL, key BLOB NOT NULL, name BLOB NOT NULL,
  stamp TEXT NOT NULL, digest BLOB NOT NULL, settings TEXT NOT NULL,
  pages INTEGER NOT NULL, done INTEGER NOT NULL, UNIQUE (path, key));
CREATE INDEX files_by_digest ON files (digest);
CREATE TABLE lines (
  id INTEGER PRIMARY KEY AUTOINCREMENT, file INTEGER NOT NULL, page INTEGER NOT NULL, name BLOB NOT NULL,
  image BLOB, text TEXT NOT NULL, places BLOB NOT NULL);
CREATE INDEX lines_by_page ON lines (file, page);
CREATE TABLE spots (
  term BLOB, near INTEGER, odds INTEGER, line INTEGER, place INTEGER, posterior INTEGER NOT NULL,
  written BLOB, PRIMARY KEY (term, near, odds DESC, line, place)) WITHOUT ROWID;
CREATE TABLE stale (lines INTEGER NOT NULL);
INSERT INTO stale VALUES (0)
"""
_PERMISSIONS = "Check the permissions of the file and of its folder, or use a copy of it."
_WAYS_OUT = {
    sqlite3.SQLITE_BUSY: "Another program is writing it. Try again.",
    sqlite3.SQLITE_READONLY: _PERMISSIONS,
    sqlite3.SQLITE_CANTOPEN: _PERMISSIONS,
}
_ESCAPE = re.compile(r"\\(?:x(..)|u(.{4})|U(.{8}))")
_HEAD = struct.Struct("<8i")
_PLACE = struct.Struct("<7i")


class Place(NamedTuple):
    """Where on its line a word is."""

    first: int  # the frames of its first and last characters
    last: int
    reach: int  # a word that starts by this frame follows it directly
    left: int = 0  # the box of its ink, which is empty if the image is not known
    top: int = 0
    right: int = 0
    bottom: int = 0


class Places(NamedTuple):
    """A line's."""

    # The size of its image; then its top left, top right and bottom left corners there, when upright.
    frame: Sequence[int]
    packed: bytes

    @classmethod
    def of(cls, frame: Sequence[int], places: Sequence[Sequence[int]]) -> "Places":
        return cls(frame, struct.pack(f"<{7 * len(places)}i", *chain.from_iterable(places)))

    @classmethod
    def decode(cls, blob: bytes) -> "Places":
        whole = zlib.decompress(blob)
        return cls(_HEAD.unpack_from(whole), whole[_HEAD.size :])

    def encode(self) -> bytes:
        return zlib.compress(_HEAD.pack(*self.frame) + self.packed)

    def at(self, number: int) -> Place:
        return Place._make(_PLACE.unpack_from(self.packed, number * _PLACE.size))


def encode_term(term: str) -> bytes:
    """This code page has one byte for each letter of Arabic, Persian and Urdu, where UTF-8 has two."""
    return term.encode("cp1256", "backslashreplace")


def decode_term(stored: bytes) -> str:
    return _ESCAPE.sub(lambda escape: chr(int(escape[0][2:], 16)), stored.decode("cp1256"))


def digest_of(parts: Iterable[Path]) -> bytes:
    """Of their contents. Empty if one cannot be read, or is a pipe, which reading would use up."""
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


@contextmanager
def faults_of(path: Path) -> Iterator[None]:
    """Turns what SQLite raises into errors for the user."""
    try:
        yield
    except sqlite3.OperationalError as error:
        code = getattr(error, "sqlite_errorcode", 0)
        if code in (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE):
            way_out = "Make room, and run this again: what was indexed is kept."
            raise SatrError(path, f"cannot be written: {error}.", way_out) from None
        raise SatrError(path, f"cannot be used: {error}.", _WAYS_OUT.get(code & 255, "")) from None
    except sqlite3.ProgrammingError:
        raise
    except sqlite3.DatabaseError as error:
        if getattr(error, "sqlite_errorcode", 0) == sqlite3.SQLITE_NOTADB:
            raise _no_index(path) from None
        raise _damaged(path, error) from None


@contextmanager
def stored_values(path: Path) -> Iterator[None]:
    """For code that uses nothing but rows. SQLite has no checksums, so a damaged row may hold anything."""
    try:
        yield
    except (TypeError, ValueError, ArithmeticError, AttributeError, zlib.error, struct.error) as error:
        raise _damaged(path, error) from error


@contextmanager
def transaction(database: sqlite3.Connection, kind: str = "DEFERRED") -> Iterator[None]:
    database.execute(f"BEGIN {kind}")
    with database:
        yield


def open_for_reading(path: Path) -> sqlite3.Connection:
    if not path.is_file():
        raise SatrError(path, "is not an index: there is no such file.", "satr index makes one.")
    with faults_of(path), stored_values(path):
        try:
            return _checked(path, _connect(path, "rw"))  # so that it can finish what a killed writer left
        except sqlite3.OperationalError as error:
            # One that was left ready for a log cannot be opened where none can be made, unless as it stands.
            is_denied = error.sqlite_errorcode in (sqlite3.SQLITE_READONLY_DIRECTORY, sqlite3.SQLITE_CANTOPEN)
            if not is_denied or Path(f"{path.resolve()}-wal").exists():
                raise
            return _checked(path, _connect(path, "ro&immutable=1"))


@contextmanager
def open_for_writing(path: Path) -> Iterator[sqlite3.Connection]:
    """It is made if it is new. While it is open, a log beside it lets others search."""
    if path.exists() and not path.is_file():
        raise _no_index(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with faults_of(path):
        database = _connect(path, "rwc")
        try:
            with stored_values(path):
                _prepare(path, database)
            try:
                yield database
            finally:
                # With no log, it can be read where nothing may be written. This fails if others have it open.
                with suppress(sqlite3.OperationalError):
                    database.executescript("PRAGMA busy_timeout = 0; PRAGMA journal_mode = DELETE")
        finally:
            database.close()


def _prepare(path: Path, database: sqlite3.Connection) -> None:
    with transaction(database, "IMMEDIATE"):
        if not path.stat().st_size:
            for statement in _TABLES.split(";"):
                database.execute(statement)
            database.execute(f"PRAGMA application_id = {_APPLICATION}")
            database.execute(f"PRAGMA user_version = {_VERSION}")
    _require_index(path, database)
    database.executescript(
        "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -65536"
    )


def _checked(path: Path, database: sqlite3.Connection) -> sqlite3.Connection:
    try:
        _require_index(path, database)
        database.execute("PRAGMA query_only = ON")
    except BaseException:
        database.close()
        raise
    return database


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    address = f"{path.absolute().as_uri()}?mode={mode}"
    return sqlite3.connect(address, _PATIENCE, isolation_level=None, check_same_thread=False, uri=True)


def _require_index(path: Path, database: sqlite3.Connection) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise _no_index(path)
    require_version(path, database.execute("PRAGMA user_version").fetchone()[0], _VERSION)


def _damaged(path: Path, error: Exception) -> SatrError:
    return SatrError(path, f"is damaged ({error}).", "Use a backup, or run satr index with a new file.")


def _no_index(path: Path) -> SatrError:
    return SatrError(
        path, "is not an index of satr's.", "Name one that satr index made, or for satr index a new file."
    )
