"""Importing: name the sheets, extract their lines in parallel, and write data directories."""

import logging
import os
import re
import sqlite3
import sys
from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, count
from pathlib import Path
from typing import Self

from satr.base.errors import SatrError
from satr.base.files import atomic_directory
from satr.base.parallel import parallel_map
from satr.base.progress import Progress
from satr.data import cuts
from satr.data.datadir import TABLES, Utterance, write_data_dir
from satr.data.extraction import NO_IMAGE, Extracted, extract
from satr.data.importers import FORMATS, ifnenit, kaldi, lines, pairs
from satr.formats import alto, madcat, pagexml
from satr.formats.page import Page
from satr.formats.source import Source
from satr.script.normalise import normalise

log = logging.getLogger(__name__)

_IMAGES_IN_A_BATCH = 64
_IMPORTERS = {
    "lines": lines.read,
    "pairs": pairs.read,
    "madcat": madcat.read,
    "ifnenit": ifnenit.read,
    "pagexml": pagexml.read,
    "alto": alto.read,
    "kaldi": kaldi.read,
}


class EmptySetError(SatrError):
    """No line of a set can be used."""


@dataclass(slots=True)
class Summary:
    """What splitting needs to know of an imported sheet."""

    part: str  # its set; "" while it has none
    writer: str
    page: str
    text: str  # of a single line
    lines: int
    fault: str = ""  # why none of its lines may be used
    page_file: str = ""  # the file that describes it, if it is a whole page
    source: str = ""  # the page that it is one scribe's copy of, if it is one


def read_sheets(format: str, source: Source) -> Iterator[Page]:
    return _IMPORTERS[format](source)


def import_corpus(
    format: str, source: Source, path: Path, jobs: int, evaluation: bool, line_height: int = 0
) -> None:
    """Write all of a corpus as one data directory."""
    path = path.resolve()
    with atomic_directory(path, "images.scp") as fresh, Spool(source, format, path) as spool:
        spool.fill(
            (("", sheet) for sheet in read_sheets(format, source)),
            fresh / "images",
            path / "images",
            jobs,
            False,
            line_height,
        )
        spool.write(fresh, str(path), range(len(spool.sheets)), evaluation=evaluation)


class Spool:
    """Imported lines, which wait on disk to be sorted, so that memory does not grow with the corpus."""

    def __init__(self, source: Source, format: str, *replaced: Path) -> None:
        self.sheets: list[Summary] = []
        self._source, self._format = source, format
        self._replaced = replaced
        self._database = sqlite3.connect("")
        columns = "sheet", "is_word", "place", "text_fault", "image_fault", "key", *TABLES.values()
        self._database.execute(f"CREATE TABLE lines ({', '.join(columns)})")
        self._names = {"sets", "log", cuts.RECORD}  # no page's folder may be called so
        self._firsts: dict[str, tuple[Summary, str]] = {}
        self._keep(source.path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _: object, error: BaseException | None, traceback: object) -> None:
        self._database.close()
        if isinstance(error, sqlite3.OperationalError):
            way_out = "Set TMPDIR to a folder with more room."
            raise SatrError("the temporary folder", f"cannot hold the lines ({error}).", way_out) from error

    def fill(
        self,
        sheets: Iterable[tuple[str, Page]],
        scratch: Path,
        images: Path,
        jobs: int,
        words: bool = False,
        line_height: int = 0,
    ) -> None:
        """Take sheets, each with its set. Cuts go to `scratch`, which will be renamed to `images`."""
        work = partial(_extract_batch, scratch=scratch, images=images, line_height=line_height)
        with Progress("Importing", 1) as progress:
            for batch in parallel_map(work, self._batches(sheets, words), jobs):
                self._database.executemany(f"INSERT INTO lines VALUES ({', '.join('?' * 12)})", batch)
                progress.update(self._source.done)
        if self._source.unread:
            log.warning("Files that could not be read, whose lines are in no set: %d.", self._source.unread)
        if not self.sheets:
            way_out = f"The {self._format} format needs {FORMATS[self._format]}."
            raise SatrError(self._source.path, "holds nothing to import.", way_out)
        if line_height and any(sheet.page_file for sheet in self.sheets):
            cuts.record_line_height(scratch, line_height)
        self._database.execute("CREATE INDEX by_key ON lines (is_word, key, sheet)")

    def _batches(self, sheets: Iterable[tuple[str, Page]], words: bool) -> Iterator[list[tuple[int, Page]]]:
        batch = []
        for part, sheet in sheets:
            self._keep(sheet.image)
            self._keep(sheet.origin)
            had_key = bool(sheet.key)
            self._name(sheet)
            if not words or part not in ("", "train"):
                sheet.words = []
            batch.append((len(self.sheets), sheet))
            text = "" if sheet.is_page else normalise(sheet.lines[0].text)
            file = str(sheet.origin) * sheet.is_page
            self.sheets.append(Summary(part, sheet.writer, sheet.page, text, len(sheet.lines), "", file))
            if sheet.is_page:
                self.sheets[-1].source = madcat.source_page(sheet.name)
            if self._format == "madcat" or not (sheet.is_page or had_key):
                self._mark_copy(sheet, self.sheets[-1])
            if sheet.is_page or len(batch) == _IMAGES_IN_A_BATCH:
                yield batch
                batch = []
        yield batch

    def _mark_copy(self, sheet: Page, this: Summary) -> None:
        """A MADCAT page or a line's image that comes twice is kept once, and not in train if it can."""
        identity = sheet.name if sheet.is_page else str(sheet.image)
        origin = sys.intern(str(sheet.origin))
        first, first_origin = self._firsts.setdefault(identity, (this, origin))
        if first is this:
            return
        if first.part in ("", "train") and this.part not in ("", "train"):
            first.fault = f"repeats {sheet.name} of {origin}"
            self._firsts[identity] = this, origin
        else:
            this.fault = f"repeats {sheet.name} of {first_origin}"

    def _keep(self, path: Path) -> None:
        """Refuse to replace a directory that holds the user's originals."""
        real = os.path.realpath(path) + os.sep
        for replaced in self._replaced:
            if real.startswith(f"{replaced}{os.sep}"):
                raise SatrError(replaced, f"would be replaced, but holds {path}.", "Name a new directory.")

    def _name(self, sheet: Page) -> None:
        """Give a sheet names that are unique, and safe as keys and as file names."""
        sheet.genre, sheet.conditions = _word(sheet.genre), _word(sheet.conditions)
        if sheet.key:
            sheet.writer, sheet.page = _word(sheet.writer), _word(sheet.page)
            return
        # With no hyphen in a writer, sorting by key also sorts by writer, as Kaldi wants.
        sheet.writer = safe_name(sheet.writer).replace("-", "_")
        name = safe_name(sheet.name) or "line"
        # Books in folders of their own often number their pages alike.
        candidates = name, f"{safe_name(sheet.image.parent.name)}_{name}"
        numbered = (f"{name}_{number}" for number in count(len(self.sheets)))
        name = next(name for name in chain(candidates, numbered) if name.casefold() not in self._names)
        self._names.add(name.casefold())
        sheet.key = f"{sheet.writer}-{name}" if sheet.writer else name
        sheet.page = name if sheet.is_page else ""

    def write(
        self, path: Path, name: str, sheets: Container[int], evaluation: bool = False, words: bool = False
    ) -> None:
        """Write these sheets as a data directory, and say what was left out and why.

        An evaluation set keeps a line that has no image, so that it counts as errors.
        """
        kept = total = 0
        lost: Counter[tuple[str, str]] = Counter()  # the lines of each page that has no image

        def lines() -> Iterator[Utterance]:
            nonlocal kept, total
            previous = None
            rows = self._database.execute(
                "SELECT * FROM lines WHERE is_word = ? ORDER BY key, sheet", [words]
            )
            for sheet, _, place, text_fault, image_fault, key, image, *fields in rows:
                if sheet not in sheets:
                    continue
                total += 1
                fault = self.sheets[sheet].fault or text_fault
                fault = fault or (f'repeats the key "{key}"' if key == previous else "")
                stays = not fault and (evaluation or not image_fault)
                if not fault and self.sheets[sheet].page_file and image_fault.startswith(NO_IMAGE):
                    lost[self.sheets[sheet].page_file, image_fault] += 1
                elif fault or image_fault:
                    fate = "It stays, and counts as errors." if stays else "It is left out."
                    log.warning("%s: the %s %s. %s", place, unit, fault or image_fault, fate)
                if stays:
                    kept, previous = kept + 1, key
                    yield Utterance(key, Path(image), *fields)

        unit = "word" if words else "line"
        write_data_dir(path, lines())
        for (file, cause), number in lost.items():
            fate = "stay, and count as errors" if evaluation else "are left out"
            log.warning("%s: the page %s. Its %ss (%d) %s.", file, cause, unit, number, fate)
        if not kept:
            raise EmptySetError(name, f"would be empty: none of its {total} {unit}s can be used.")
        print(f"{name}: kept {kept} of {total} {unit}s.")


def _extract_batch(
    batch: list[tuple[int, Page]], scratch: Path, images: Path, line_height: int
) -> list[tuple[object, ...]]:
    return [
        _row(number, found)
        for number, sheet in batch
        for found in extract(sheet, scratch, images, line_height)
    ]


def _row(sheet: int, found: Extracted) -> tuple[object, ...]:
    notes = [
        note.encode(errors="replace").decode() for note in (found.place, found.text_fault, found.image_fault)
    ]
    fields = [str(getattr(found.line, field)) for field in ("key", *TABLES.values())]
    return sheet, found.is_word, *notes, *fields


def safe_name(name: str) -> str:
    return re.sub(r"[^\w.-]+", "_", normalise(name)).lstrip(".-").encode()[:100].decode(errors="ignore")


def _word(text: str) -> str:
    return "_".join(normalise(text).split())
