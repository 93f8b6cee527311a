"""The labels that a model knows, in the order of its outputs."""

import hashlib
from collections.abc import Iterable
from pathlib import Path
from typing import Self

import regex

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.base.textfile import read_lines
from satr.script.joining import BLANK, SPACE, to_labels

_LABEL = regex.compile(rf"{BLANK}|{SPACE}|\S|\S\S?_[ABME]")


class LabelSet:
    """Output 0 is the blank. In an FST 0 is epsilon, so output k is FST label k + 1."""

    def __init__(self, labels: Iterable[str]) -> None:
        self.labels = (BLANK, *(label for label in labels if label != BLANK))
        self.index = {label: k for k, label in enumerate(self.labels)}

    @classmethod
    def from_texts(cls, texts: Iterable[str], space: bool = True) -> Self:
        seen = {label for text in texts for label in to_labels(text)} - {SPACE}
        return cls([SPACE] * space + sorted(seen))

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read `labels.txt`: a label and its output number on each line."""
        labels: dict[str, None] = {}
        for number, line in read_lines(path):
            label, *rest = line.split()
            in_place = rest == [str(len(labels))] and (label == BLANK) == (not labels)
            if not in_place or label in labels or not _LABEL.fullmatch(label):
                cause = f"expected {'a new label' if labels else BLANK} and the number {len(labels)}."
                raise SatrError(f"{path}:{number}", cause, "Stage 1 writes this file.")
            labels[label] = None
        if not labels:
            raise SatrError(path, "holds no labels.", "Stage 1 writes this file.")
        return cls(labels)

    def write(self, path: Path) -> None:
        write_lines(path, (f"{label} {k}" for k, label in enumerate(self.labels)))

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def has_space(self) -> bool:
        return SPACE in self.index

    @property
    def digest(self) -> str:
        """Stored with models and graphs, so that a mismatched pair is refused."""
        return hashlib.sha256("\n".join(self.labels).encode()).hexdigest()[:16]

    def encode(self, text: str) -> list[int] | None:
        """The outputs that spell normalised `text`, or None if a label is missing."""
        labels = [label for label in to_labels(text) if label != SPACE or self.has_space]
        if any(label not in self.index for label in labels):
            return None
        return [self.index[label] for label in labels]
