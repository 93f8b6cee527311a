"""Classes of labels that look alike: those in conf/classes, and the nearest of a set to a new label."""

import tomllib
import unicodedata
from collections.abc import Collection, Sequence
from contextlib import suppress
from pathlib import Path

import regex

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.script.joining import ALIFS, LAM, SPACE

UNLISTED = "other"  # a partition's class for what its file leaves out

_SYNTAX = 'Each line is name = "entries": see docs/script.md.'
_LAM_ALIF = f"{LAM}[{''.join(sorted(ALIFS))}]"

# Characters that pass for one another, the nearest first.
_TWINS = ("یىي", "كکڪ", "هہھە", "ةۃۀۂ", ".۔", ",،", ";؛", "?؟", "%٪", '"«»“”', "'‘’", "-–—")
_TWINS_OF_DIGITS = tuple(chr(0x660 + n) + chr(0x6F0 + n) for n in range(10))
# Joining groups that have one skeleton. The first few stand alone, and so come before the wider ones.
_SKELETONS = (
    "Alef", "Beh", "Hah", "Dal", "Reh", "Seen", "Sad", "Tah", "Ain", "Feh", "Qaf", "Lam", "Noon", "Waw",
    "YehBarree", "LamAlef", "Kaf Gaf SwashKaf", "Yeh FarsiYeh YehWithTail KashmiriYeh",
    "Heh HehGoal TehMarbuta TehMarbutaGoal", "Heh KnottedHeh", "Feh Qaf", "Yeh FarsiYeh YehBarree",
    "Beh_BM Noon_BM Nya_BM Yeh_BM FarsiYeh_BM",
)  # fmt: skip
_OTHER_FORM = {"A": "E", "E": "A", "B": "M", "M": "B"}


def read_classes(path: Path, labels: Sequence[str]) -> dict[str, frozenset[str]]:
    """Each class of the file, in its order, with those of `labels` in it. Classes may overlap or be empty."""
    numbered = dict(read_lines(path))
    try:
        table = tomllib.loads("\n".join(numbered.get(n + 1, "") for n in range(max(numbered, default=0))))
    except tomllib.TOMLDecodeError as error:
        raise SatrError(path, f"is not TOML: {error}.", _SYNTAX) from None
    if not table:
        raise SatrError(path, "holds no classes.", _SYNTAX)
    classes = {}
    for name, entries in table.items():
        if not isinstance(entries, str):
            raise SatrError(f"{path}, class {name}", "is not a string of entries.", _SYNTAX)
        try:
            classes[name] = _members(entries, labels)
        except ValueError as error:
            way_out = (
                "Entries are separated by spaces, and forms follow them as in Beh_BM: see docs/script.md."
            )
            raise SatrError(f"{path}, class {name}", str(error), way_out) from None
    return classes


def read_partition(path: Path, labels: Sequence[str]) -> dict[str, str]:
    """The first class of the file that holds each label, and `<space>`, which is a line's edge too."""
    everything = [*labels, SPACE]
    classes = read_classes(path, everything)
    return {x: next((name for name in classes if x in classes[name]), UNLISTED) for x in everything}


def nearest_label(label: str, known: Collection[str]) -> str | None:
    """The known label of the nearest shape, or None if all are unlike it.

    The same form comes first: with the same letter, its twin, the letter less its hamza, or its skeleton.
    """
    characters, form = _split(label)
    bare = "".join(c for c in unicodedata.normalize("NFD", characters) if not unicodedata.combining(c))
    alike = [twin for c in (characters, bare) for twin in (c, *_twins(c))]
    for ending in (f"_{form}", f"_{_OTHER_FORM[form]}") if form else ("",):
        candidates = [letter + ending for letter in alike]
        for skeleton in _SKELETONS:
            if _members(skeleton, [label]):
                # Unicode has the plain letters, such as alif, after those with a hamza.
                kin = sorted(
                    _members(skeleton, known), key=lambda x: (len(unicodedata.normalize("NFD", x)), x)
                )
                candidates += [x for x in kin if x.endswith(ending)]
        if found := next((x for x in candidates if x in known), None):
            return found
    return None


def _twins(characters: str) -> str:
    return next((twins for twins in _TWINS + _TWINS_OF_DIGITS if characters in set(twins)), "")


def _split(entry: str) -> tuple[str, str]:
    """What comes before the forms, and the forms."""
    match = regex.fullmatch(r"(.+)_([ABME]+)", entry)
    return (match[1], match[2]) if match else (entry, "")


def _members(entries: str, labels: Collection[str]) -> frozenset[str]:
    patterns = [
        _pattern(what) + (f"_[{forms}]" if forms else "(_[ABME])?")
        for what, forms in map(_split, entries.split())
    ]
    return frozenset(filter(regex.compile("|".join(patterns)).fullmatch, labels))


def _pattern(what: str) -> str:
    what = unicodedata.normalize("NFC", what)
    if len(what) == 1 or what == SPACE or regex.fullmatch(_LAM_ALIF, what):
        return regex.escape(what)
    if special := {"any": ".+", "lamalef": _LAM_ALIF}.get(what.lower().replace("_", "")):
        return special
    for name in f"jg={what}", what:
        if regex.fullmatch(r"[A-Za-z_]+(=[A-Za-z_]+)?", name):
            with suppress(regex.error):
                return regex.compile(rf"\p{{{name}}}").pattern
    raise ValueError(f'"{what}" is not a character, a joining group or a Unicode property.')
