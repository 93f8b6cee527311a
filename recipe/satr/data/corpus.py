"""Stage 0: a corpus becomes the data directories train, dev, test and any others."""

import filecmp
import logging
import shutil
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import count
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_lines
from satr.base.textfile import read_lines
from satr.data import splits
from satr.data.importers import ifnenit
from satr.data.importing import EmptySetError, Spool, Summary
from satr.formats.names import POSTCODES, write_names
from satr.formats.source import Source
from satr.formats.tables import read_records, read_table
from satr.lm.overlap import Overlap, find_overlap
from satr.lm.text import Text

log = logging.getLogger(__name__)

_FORMAT_OF = {"demo": "madcat", "openhart": "madcat", "uhwr": "lines", "khatt": "lines"}
# In the folder of cuts: it marks that folder as ours, and lists the sets that were made with it.
_SETS = "sets"


def prepare(
    corpus: str,
    source: Source,
    data: Path,
    given: str,
    seed: int,
    words: bool,
    jobs: int,
    line_height: int = 0,
) -> None:
    """`given` is a folder of split lists, or a run of IFN/ENIT, or "".

    Lines that are cut from pages are scaled for networks of `line_height`, unless that is 0.
    """
    format = _FORMAT_OF.get(corpus, corpus)
    if words and format != "madcat":
        raise SatrError(
            "--words", f"needs word outlines, which only MADCAT has, not {corpus}.", "Leave it out."
        )
    data = data.resolve()
    images = data / "images"
    earlier = {name for _, name in read_lines(images / _SETS)} if (images / _SETS).exists() else set()
    replaced = [data / name for name in {"images", "train", "dev", "test", *earlier}]
    # No directory is replaced until all are written.
    with Spool(source, format, *replaced) as spool, ExitStack() as stack:
        scratch = stack.enter_context(atomic_directory(images, _SETS))
        spool.fill(_sheets(corpus, format, source, given), scratch, images, jobs, words, line_height)
        _complete(spool.sheets, corpus, seed)
        for sheet in spool.sheets:
            if sheet.part == splits.UNUSED:
                shutil.rmtree(scratch / sheet.page)
        names = sorted({sheet.part for sheet in spool.sheets} - {"train", splits.UNUSED})
        names = ["train", *["train_words"] * words, *names]
        made = {}
        for name in names:
            part = "train" if name == "train_words" else name
            members = {number for number, sheet in enumerate(spool.sheets) if sheet.part == part}
            try:
                with ExitStack() as attempt:
                    fresh = attempt.enter_context(atomic_directory(data / name, "images.scp"))
                    spool.write(fresh, str(data / name), members, part != "train", name == "train_words")
                    stack.enter_context(attempt.pop_all())
                    made[name] = fresh
            except EmptySetError as error:
                if part in ("train", "dev"):
                    raise
                log.warning("%s The recipe goes on without it; satr recognize needs no transcripts.", error)
        write_lines(scratch / _SETS, made)
        for name in sorted(earlier | made.keys()):
            _keep_if_different(data / name, made.get(name))
    if corpus == "ifnenit":
        write_names(data / POSTCODES, ifnenit.postcodes(source))
    # The same names are in every set of IFN/ENIT, by design.
    _report_overlap(
        data, [name for name in made if name not in ("train", "train_words")], corpus != "ifnenit"
    )


def _report_overlap(data: Path, sets: list[str], warns: bool) -> None:
    def transcripts() -> Iterator[str]:
        return (text for _, _, text in read_records(data / "train" / "text"))

    train = Text.from_lines(transcripts())
    for name in sets:
        lines, pages = read_table(data / name / "text"), data / name / "utt2page"
        overlap = find_overlap(lines, read_table(pages) if pages.exists() else {}, [train])
        # A short line holds no run, and counts if it is a whole line of train.
        equal = set(lines.values()).intersection(transcripts())
        seen = overlap.lines | [lines[key] in equal for key in sorted(lines)]
        Overlap(overlap.words, seen).report(data / name, "the training text", warns)


def _keep_if_different(old: Path, new: Path | None) -> None:
    """Move a set that is about to go into .backup/, since the user may have made or edited it."""
    if not old.is_dir():
        return
    names = [entry.name for entry in old.iterdir()]
    if new and filecmp.cmpfiles(old, new, names, shallow=False)[0] == names:
        return
    backup = next(p for n in count(1) if not (p := old.parent / ".backup" / f"{old.name}.{n}").exists())
    backup.parent.mkdir(exist_ok=True)
    old.rename(backup)
    log.info("The earlier %s is now %s.", old, backup)


def _sheets(corpus: str, format: str, source: Source, given: str) -> splits.Parted:
    if corpus == "ifnenit" and not (given and Path(given).is_dir()):
        return splits.ifnenit_run(source, given)
    if corpus == "khatt":
        if given:
            raise SatrError("--splits", "is not for KHATT, whose sets go by writer.", "Leave it out.")
        return splits.khatt_by_writer(source)
    if given:
        return splits.by_lists(format, source, Path(given))
    if corpus == "uhwr":
        return splits.uhwr(source)
    if corpus == "openhart":
        return splits.openhart(source)
    if corpus == "kaldi":
        return splits.kaldi_recipe(source)
    return splits.by_path(format, source)


def _complete(sheets: list[Summary], corpus: str, seed: int) -> None:
    """Make the sets that the corpus lacks."""
    parts = {sheet.part for sheet in sheets}
    # UHWR's val is what we report on, so it must not be tuned on.
    renamed = {"": "train"} if corpus == "uhwr" or "dev" in parts else {"": "train", "val": "dev"}
    if not parts & {"", "train"} and len(parts) == 1:
        renamed = {parts.pop(): "train"}
    for sheet in sheets:
        sheet.part = renamed.get(sheet.part, sheet.part)
    parts = {sheet.part for sheet in sheets}
    if "train" not in parts:
        raise SatrError("train", f"would be empty: the corpus has only {' and '.join(sorted(parts))}.")
    if "test" not in parts and corpus != "uhwr":
        splits.carve(sheets, "test", 0.1, seed)
    if "dev" not in parts:
        splits.carve(sheets, "dev", 0.05 if corpus in ("uhwr", "ifnenit") else 0.1, seed)
