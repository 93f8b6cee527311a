"""Existing Kaldi data directories. Their keys are kept."""

import logging
from collections.abc import Iterator
from pathlib import Path

from satr.base.errors import SatrError
from satr.data.datadir import TABLES
from satr.formats.page import Line, Page, Region
from satr.formats.source import Source
from satr.formats.tables import are_pieces, locate_image, read_records

log = logging.getLogger(__name__)


def read(source: Source) -> Iterator[Page]:
    for folder in source.track(directories(source)):
        yield from read_directory(folder, source)


def directories(source: Source) -> list[Path]:
    folders = [scp.parent for scp in source.files(r"images\.scp")] if source.path.is_dir() else [source.root]
    # Kaldi keeps a copy of each directory inside it, in pieces, for its parallel jobs.
    return [f for f in folders if not (f.parent.name.startswith("split") and f.parent.parent in folders)]


def read_directory(folder: Path, source: Source) -> Iterator[Page]:
    if not (folder / "text").is_file():
        source.skip(SatrError(folder, "has no text file."))
        return
    fields: dict[str, dict[str, str]] = {}
    places, faults = {}, {}
    for table, field in TABLES.items():
        name = _transcripts(folder, source.encoding) if table == "text" else table
        for number, key, value in (
            read_records(folder / name, source.encoding) if (folder / name).is_file() else ()
        ):
            if field in ("image", "text"):
                places[key] = f"{folder / name}:{number}"
            if fields.setdefault(key, {}).setdefault(field, value) != value:
                faults[key] = f"occurs twice in {name}, with different values"
    for key in source.track(list(places)):
        facts = fields[key]
        image, text = locate_image(facts.pop("image", "") or key, folder), facts.pop("text", "")
        sheet = Page(
            folder / "text",
            key,
            image,
            [Region([Line(text, place=places[key])])],
            key=key,
            fault=faults.get(key, ""),
        )
        for field, value in facts.items():
            setattr(sheet, field, value)
        yield sheet


def _transcripts(folder: Path, encoding: str | None) -> str:
    """The table that holds them. Kaldi's handwriting recipes move them aside, and put subwords in `text`."""
    for name in "text", "text.old":
        if (folder / name).is_file() and not are_pieces(
            row[2] for row in read_records(folder / name, encoding)
        ):
            if name != "text":
                log.warning(
                    "%s: holds subword pieces, so the transcripts are taken from %s.", folder / "text", name
                )
            return name
    way_out = "Put the transcripts in text.old beside it, as Kaldi's recipes do, or import the corpus itself."
    raise SatrError(folder / "text", "holds subword pieces, not transcripts.", way_out)
