"""What the validators and sclite of NIST's SCTK ask of CTM and STM files, beyond their columns."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count

from satr.formats.page import Word


def legal_names(names: Iterable[str]) -> dict[str, str]:
    """For each, one of ASCII letters, digits, _ and -. They differ in more than case, as sclite needs."""
    legal: dict[str, str] = {}
    taken: set[str] = set()
    numbers = count(1)
    for name in sorted(set(names)):
        stem = new = re.sub(r"[^A-Za-z0-9_-]", "_", name)
        while new.lower() in taken:
            new = f"{stem}_{next(numbers)}"
        taken.add(new.lower())
        legal[name] = new
    return legal


def in_time_order(words: Sequence[Word]) -> list[Word]:
    """Places run backwards in Latin text, and sclite goes by them. So they are dealt out again, in order."""
    places = sorted((max(word.start, 0), max(word.duration, 0)) for word in words)
    return [
        replace(word, start=at, duration=length) for word, (at, length) in zip(words, places, strict=True)
    ]


def stm_record(key: str, writer: str, text: str) -> str:
    """A line is one segment, from 0 to 1."""
    return f"{key} 1 {writer} 0.0000 1.0000 <O> {text}".rstrip()
