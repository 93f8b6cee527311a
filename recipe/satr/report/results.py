"""Finding the scored systems of a work directory, and reading what `satr score --details` wrote of them."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.decode.system import System, find_scored
from satr.formats.ctm import read_ctm

logger = logging.getLogger(__name__)

_WAY_OUT = "Remove its scoring folder, and score the system again."
_MOST_ROWS = 2000  # of a table; the confusions' tail is endless
_NOT_TABLES = ("per_utt", "intervals")

# Numbers each (key, reference) of a set. Systems share them, unless one was scored before the text changed.
References = dict[tuple[str, str], int]


def find_systems(work: Path, sets: Sequence[str]) -> dict[str, dict[str, Path]]:
    """Each set's scoring folders, by their system's name. With no `sets`, all that were scored."""
    known = sorted(path.parent.name for path in work.glob("data/*/text"))
    found: dict[str, dict[str, Path]] = {name: {} for name in sets or known}
    for system in find_scored(work):
        name, scoring = system.set_name or "", system.directory / "scoring"
        if name in found and (scoring / "wer_details" / "per_utt").is_file():
            found[name][_label(system)] = scoring
        elif name in found:
            logger.warning(f"{scoring}: has no wer_details, and is left out.")
    if not any(found.values()):
        cause = f"has no system that was scored on {' or '.join(sets) or 'any set'}."
        raise SatrError(work, cause, "Name a work directory that has passed stage 7.")
    for name in sets:
        if not found[name]:
            logger.warning(f"{work}: no system was scored on {name}.")
    return {name: systems for name, systems in found.items() if systems}


def find_tuned(work: Path) -> dict[str, Path]:
    """The decode directory in which each system's weights were tuned, by its name."""
    return {_label(system): system.directory for system in find_scored(work) if system.weights}


def _label(system: System) -> str:
    """Directories whose names differ only by their set are shown as one system."""
    return f"{system.directory.parent.name}/{system.directory.name}".removesuffix(f"_{system.set_name}")


def read_result(scoring: Path, references: References) -> tuple[dict[str, Any], dict[str, Any]]:
    """A system's figures on a set, and its lines and tables. Its references are added to `references`."""
    details = scoring / "wer_details"
    sure = read_ctm(scoring / "hyp.ctm") if (scoring / "hyp.ctm").exists() else {}
    lines, totals = [], dict.fromkeys(("words", "ins", "del", "sub", "characters", "character_errors"), 0)
    with _damage(details / "per_utt"):
        for row in _records(details / "per_utt"):
            key, operations, words = row["key"], row["operations"], row["hypothesis"].split()
            for name in totals:
                totals[name] += int(row[name])
            # Most words are right, and the page takes those from the reference.
            wrong = [w for w, mark in zip(words, operations.replace("D", ""), strict=True) if mark != "C"]
            timed = sure.get(key, [])
            confidences = [round(100 * min(w.confidence, 1)) for w in timed if w.confidence is not None]
            if [word.text for word in timed] != words or len(confidences) != len(words):
                confidences = []
            number = references.setdefault((key, row["reference"]), len(references))
            # Not from the operations, since a name in a closed list counts as one word.
            counts = sum(int(row[name]) for name in ("ins", "del", "sub")), int(row["words"])
            lines.append(
                (number, operations, " ".join(wrong), *counts, int(row["character_errors"]), confidences)
            )
    with _damage(details / "intervals"):
        rows = {row["measure"]: row for row in _records(details / "intervals")}
        rates = {name: [float(rows[name][c]) for c in ("rate", "low", "high")] for name in ("WER", "CER")}
    tables = {
        path.name: list(islice(_rows(path), _MOST_ROWS + 1))
        for path in sorted(details.glob("[!.]*"))
        if path.name not in _NOT_TABLES
    }
    return totals | rates | {"lines": len(lines)}, {"lines": lines, "tables": tables}


def _rows(path: Path) -> Iterator[list[str]]:
    return (line.split("\t") for _, line in read_lines(path))


def _records(path: Path) -> Iterator[dict[str, str]]:
    rows = _rows(path)
    header = next(rows, [])
    return (dict(zip(header, row, strict=True)) for row in rows)


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    try:
        yield
    except (KeyError, ValueError):
        raise SatrError(path, "is cut short or damaged.", _WAY_OUT) from None
