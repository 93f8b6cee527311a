"""References and hypotheses, read, paired and made comparable."""

import logging
import os
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

from satr.base.errors import SatrError
from satr.formats.names import NAMES, POSTCODES, read_names
from satr.formats.tables import is_header, read_rows, read_table
from satr.scoring.counts import ErrorCounts, character_errors, word_errors
from satr.scoring.names import Names
from satr.script.normalise import normalise

log = logging.getLogger(__name__)

MAX_CHARACTERS = 10_000  # in a line; alignment takes time and memory by the square of it

# What Kaldi's MADCAT recipe folds, and what it deletes: hamza, the vowel marks and tatweel.
_FOLDING = str.maketrans(
    "أإآؤئىة٠١٢٣٤٥٦٧٨٩", "اااوييه0123456789", "ء\u0640" + "".join(map(chr, range(0x064B, 0x0656)))
)


@dataclass(frozen=True, slots=True)
class ScoredLine:
    key: str
    ref: str
    hyp: str
    words: ErrorCounts
    characters: ErrorCounts


class _NamedReferences(dict[str, str]):
    """References that are each one name. They carry the list, so that whatever scores them goes by it."""

    names: Names


def comparable(text: str, lenient: bool = False) -> str:
    """The text as it is scored."""
    text = normalise(text)
    return " ".join(text.translate(_FOLDING).split()) if lenient else text


def read_transcripts(path: Path, encoding: str | None = None, lenient: bool = False) -> dict[str, str]:
    """Read a Kaldi `text` file, or a spreadsheet's two columns."""
    table = _read_csv(path, encoding) if path.suffix.lower() == ".csv" else read_table(path, encoding)
    if len(table) > 1 and {text.count("\t") for text in table.values()} in ({1}, {2}):
        log.warning("%s seems to have more than two columns. All but the key are scored as text.", path)
    for key, text in table.items():
        if len(text) > MAX_CHARACTERS:
            cause = f'"{key}" has more than {MAX_CHARACTERS:,} characters.'
            raise SatrError(path, cause, "Give each line or page a key of its own.")
    return {key: comparable(text, lenient) for key, text in table.items()}


def _read_csv(path: Path, encoding: str | None) -> dict[str, str]:
    table: dict[str, str] = {}
    for number, (key, *text) in read_rows(path, encoding, columns=2):
        if (key := normalise(key)) in table:
            raise SatrError(f"{path}:{number}", f'the key "{key}" occurs twice.', "Give each line its own.")
        if table or not is_header([key, *text]):
            table[key] = "".join(text)
    return table


def read_references(
    path: Path, encoding: str | None = None, lenient: bool = False, names: Path | None = None
) -> dict[str, str]:
    """They are scored by whole name if there is a list: `names`, or for data/SET/text data/lang/names.txt."""
    references = read_transcripts(path, encoding, lenient)
    if not any(references.values()):
        raise SatrError(path, "has no words to score against.", "Each line is a key, a space and the text.")
    root = Path(os.path.normpath(path.absolute())).parent.parent
    own, postcodes = root / "lang" / NAMES, root / POSTCODES
    if not names and not (path.name == "text" and own.is_file()):
        return references
    groups = read_names(names, encoding) if names else read_names(own)
    if postcodes.is_file() and postcodes.stat().st_size:
        groups += read_names(postcodes)
    named = _NamedReferences(references)
    named.names = Names([comparable(spelling, lenient) for spelling in group] for group in groups)
    return named


def word_counter(references: Mapping[str, str]) -> Callable[[str, str], ErrorCounts]:
    """What counts the WER against the result of `read_references`."""
    return references.names.errors if isinstance(references, _NamedReferences) else word_errors


def score_file(
    references: Mapping[str, str], path: Path, encoding: str | None = None, lenient: bool = False
) -> list[ScoredLine]:
    """Score every reference line. One with no hypothesis is scored as empty."""
    hypotheses = read_transcripts(path, encoding, lenient)
    if missing := [key for key in references if key not in hypotheses]:
        log.warning(
            '%s: no hypothesis for %d of %d lines, such as "%s". They count as errors.',
            *(path, len(missing), len(references), missing[0]),
        )
    warn_of_strays(hypotheses, references, path)
    if hypotheses and len(missing) == len(references):
        log.warning("No key matches. A line is a key, a space and the text; a CSV file must be named *.csv.")
    pairs = ((key, ref, hypotheses.get(key, "")) for key, ref in references.items())
    count = word_counter(references)
    return [ScoredLine(key, ref, hyp, count(ref, hyp), character_errors(ref, hyp)) for key, ref, hyp in pairs]


def warn_of_strays(keys: Collection[str], references: Mapping[str, str], path: Path) -> None:
    if strays := [key for key in keys if key not in references]:
        log.warning(
            '%s: no reference for %d of %d lines, such as "%s". They are not scored.',
            *(path, len(strays), len(keys), strays[0]),
        )
