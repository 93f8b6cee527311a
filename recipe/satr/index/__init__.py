"""Searching handwriting through its lattices. A search imports neither numpy nor the recogniser."""

import operator
import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Self

from satr.base.errors import SatrError
from satr.index.hits import Hit, find_hits
from satr.index.schema import faults_of, open_for_reading, stored_values, transaction
from satr.index.terms import split_terms

if TYPE_CHECKING:
    from satr.recognizer.segmenting import Layout

__all__ = ["Added", "Hit", "Index"]

Name = str | os.PathLike[str]

THRESHOLD = 0.1


@dataclass
class Added:
    """What one call of `Index.add` did."""

    files: int = 0  # that were read
    lines: int = 0
    unchanged: int = 0  # files that the index already held
    removed: int = 0  # files that no longer exist
    errors: list[SatrError] = field(default_factory=list)  # for what could not be read


class Index:
    """An index in one file, which `add` makes if it is new. Threads may share it."""

    def __init__(self, path: Name) -> None:
        self.path = Path(path)
        self._database: sqlite3.Connection | None = None
        self._lock = threading.RLock()

    def add(
        self,
        inputs: Name | Iterable[Name],
        model: Name | None = None,
        *,
        layout: "Layout" = "auto",
        upright: bool = False,
        finder: Name | None = None,
        data: Name | None = None,
        prune: bool = False,
    ) -> Added:
        """Read what is new or changed among files, folders, data directories and decode directories.

        `data` is the data directory of a decode directory. With `prune`, files that are gone are removed.
        What cannot be read is listed in the result, and is not raised.
        """
        from satr.index.adding import add_inputs
        from satr.recognizer.segmenting import require_layout

        require_layout(layout)
        names = [os.fspath(name) for name in ([inputs] if isinstance(inputs, str | os.PathLike) else inputs)]
        self.close()
        added = Added()
        added.errors += add_inputs(self.path, added, names, model, layout, upright, finder, data, prune)
        return added

    def search(
        self,
        query: str,
        threshold: float = THRESHOLD,
        *,
        limit: int | None = None,
        clitics: bool = False,
        strict: bool = False,
    ) -> list[Hit]:
        """The lines that may hold a word, a phrase, or a prefix that ends in *. The likeliest come first.

        With `clitics`, a word is also found behind و, ف, ب, ل and ال. With `strict`, only as it is typed.
        """
        if not 0 <= threshold <= 1:
            raise ValueError(f"threshold is {threshold!r}, and must be from 0 to 1")
        if limit is not None and operator.index(limit) < 0:
            raise ValueError(f"limit is {limit!r}, and cannot be negative")
        terms = split_terms(query, prefixes=True)
        with self._reading() as database:
            return list(islice(find_hits(database, query, terms, threshold, clitics, strict), limit))

    def texts(self) -> list[tuple[str, str]]:
        """The name and the best reading of each line."""
        select = (
            "SELECT files.name, lines.name, text FROM lines JOIN files ON files.id = file ORDER BY lines.id"
        )
        with self._reading() as database:
            return [
                (os.fsdecode(file) + os.fsdecode(line), text) for file, line, text in database.execute(select)
            ]

    def close(self) -> None:
        with self._lock:
            if self._database:
                self._database.close()
            self._database = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        with self._lock, faults_of(self.path):
            self._database = self._database or open_for_reading(self.path)
            with stored_values(self.path), transaction(self._database):
                yield self._database
