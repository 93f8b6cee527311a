"""A system's result for a set, in the two forms that scoring and ROVER take."""

from collections.abc import Mapping
from pathlib import Path

from satr.formats.ctm import write_ctm
from satr.formats.page import Word
from satr.formats.tables import write_table


def write_hypotheses(directory: Path, lines: Mapping[str, list[Word]]) -> None:
    write_ctm(directory / "hyp.ctm", ((key, lines[key]) for key in sorted(lines)))
    write_table(directory / "hyp.txt", {key: " ".join(w.text for w in words) for key, words in lines.items()})
