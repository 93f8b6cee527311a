"""The validator of data directories, which only reports, and the fixer."""

import logging
import shutil
from collections.abc import Iterator
from itertools import count, pairwise
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.progress import track
from satr.data.datadir import TABLES, invert, require_data_dir
from satr.formats.tables import are_pieces, locate_image, read_records, transcript_fault, write_table
from satr.image.opening import open_image
from satr.script.normalise import normalise

log = logging.getLogger(__name__)

Records = list[tuple[int, str, str]]


def validate(
    path: Path, encoding: str | None = None, images: bool = True, text: bool = True
) -> Iterator[str]:
    """Yield each problem, with its place."""
    tables = _read(path, encoding)
    for name, records in tables.items():
        seen: set[str] = set()
        for number, key, _ in records:
            if key in seen:
                yield f'{path / name}:{number}: the key "{key}" occurs twice.'
            seen.add(key)
        if wrong := next((this for last, this in pairwise(records) if this[1] < last[1]), None):
            yield f'{path / name}:{wrong[0]}: is not sorted: "{wrong[1]}" belongs earlier.'
    yield from (f"{path / name}: is missing." for name in ("utt2spk", "spk2utt") if name not in tables)
    if text and "text" not in tables:
        yield f"{path / 'text'}: is missing. If the lines have no transcripts, check with --text false."
    if are_pieces(value for _, _, value in tables.get("text", ())):
        yield f"{path / 'text'}: holds subword pieces. satr data import --format kaldi takes text.old."
    if not tables["images.scp"]:
        yield f"{path / 'images.scp'}: is empty."
    yield from (problem for _, problem in _unusable(path, tables, images))
    if "utt2spk" in tables:
        writers = {key: writer for _, key, writer in tables["utt2spk"]}
        for number, key, _ in tables["images.scp"]:
            if len(writers.get(key, "").split()) != 1:
                yield f'{path / "images.scp"}:{number}: line "{key}" needs one writer in utt2spk.'
        if sorted(writers) != sorted(writers, key=lambda key: (writers[key], key)):
            log.warning("%s: Kaldi's own tools need each key to start with its writer.", path / "utt2spk")
        stated = {writer: " ".join(sorted(keys.split())) for _, writer, keys in tables.get("spk2utt", ())}
        if "spk2utt" in tables and stated != invert(writers):
            yield f"{path / 'spk2utt'}: does not agree with utt2spk."


def fix(path: Path, encoding: str | None = None, images: bool = True) -> tuple[int, int]:
    """Sort the tables and drop what cannot be used. Return how many lines were kept, of how many."""
    tables = _read(path, encoding)
    tables.pop("spk2utt", None)
    everything = {key for name in ("images.scp", "text") for _, key, _ in tables.get(name, ())}
    kept = set(everything)
    for key, problem in _unusable(path, tables, images):
        log.warning("%s", problem)
        kept.discard(key)
    values: dict[str, dict[str, str]] = {"utt2spk": {}}
    for name, records in tables.items():
        table = values[name] = {}
        for number, key, value in records:
            value = value if name == "images.scp" else normalise(value)
            if table.setdefault(key, value) != value:
                log.warning('%s:%d: line "%s" occurs twice, with different values.', path / name, number, key)
                kept.discard(key)
    if not kept:
        raise SatrError(path, "has no line that can be used, so it is left as it was.")
    values = {name: {key: table[key] for key in kept & table.keys()} for name, table in values.items()}
    values["utt2spk"] = {key: "_".join(values["utt2spk"].get(key, "").split()) or key for key in kept}
    values["spk2utt"] = invert(values["utt2spk"])
    _back_up(path, [name for name in values if (path / name).exists()])
    for name, table in values.items():
        write_table(path / name, table)
    return len(kept), len(everything)


def _read(path: Path, encoding: str | None) -> dict[str, Records]:
    require_data_dir(path)
    names = [name for name in (*TABLES, "spk2utt") if (path / name).exists()]
    return {name: list(read_records(path / name, encoding)) for name in names}


def _unusable(path: Path, tables: dict[str, Records], open_images: bool) -> Iterator[tuple[str, str]]:
    """The keys of the lines that lack a good image or transcript, each with the reason."""

    def problem(name: str, number: int, key: str, fault: str) -> tuple[str, str]:
        return key, f'{path / name}:{number}: line "{key}" {fault}.'

    pictured = {key for _, key, _ in tables["images.scp"]}
    transcribed = {key for _, key, _ in tables.get("text", tables["images.scp"])}
    for name in filter(tables.__contains__, TABLES):
        for number, key, value in tables[name]:
            if key not in pictured:
                if name == "text" or key not in transcribed:
                    yield problem(name, number, key, "has no image in images.scp")
            elif name == "text" and (fault := transcript_fault(normalise(value))):
                yield problem(name, number, key, fault)
    for number, key, entry in track(tables["images.scp"], "Checking images", len(tables["images.scp"])):
        if key not in transcribed:
            yield problem("images.scp", number, key, "has no transcript in text")
        elif not entry or entry.endswith("|"):
            yield problem(
                "images.scp", number, key, "has a command, and satr runs none" if entry else "has no path"
            )
        elif open_images:
            try:
                open_image(locate_image(entry, path))
            except SatrError as error:
                yield problem(
                    "images.scp", number, key, f"has no usable image: {error.place} {error.cause[:-1]}"
                )


def _back_up(path: Path, names: list[str]) -> None:
    """Copy the tables to .backup. Earlier copies move to a numbered folder in it, so none is lost."""
    backup = path / ".backup"
    backup.mkdir(exist_ok=True)
    if earlier := [file for file in backup.iterdir() if file.is_file()]:
        older = next(folder for number in count(1) if not (folder := backup / str(number)).exists())
        older.mkdir()
        for file in earlier:
            file.rename(older / file.name)
    for name in names:
        shutil.copy2(path / name, backup / name)
