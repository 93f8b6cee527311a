"""The groups that results are broken down by (Bluche 2014, Table IV and Figure 4)."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from satr.formats.tables import read_table
from satr.scoring.transcripts import ScoredLine
from satr.script.normalise import normalise

Groups = dict[str, list[ScoredLine]]

_UNKNOWN = "unknown"


def group_lines(
    lines: Sequence[ScoredLine],
    data: Path | None,
    train: Path | None,
    training_texts: set[str],
    encoding: str | None,
) -> dict[str, Groups]:
    """Each breakdown that the data directories allow, by the name of its file."""
    writers, training_writers = _writers(data, encoding), set(_writers(train, encoding).values())
    genres, conditions = _table(data, "utt2genre", encoding), _table(data, "utt2conditions", encoding)

    def seen_writer(line: ScoredLine) -> list[str]:
        if line.key not in writers:
            return [_UNKNOWN]
        return ["seen" if writers[line.key] in training_writers else "unseen"]

    breakdowns = {}
    if writers:
        breakdowns["per_spk"] = _group(lines, lambda line: [writers.get(line.key, _UNKNOWN)])
    if genres:
        breakdowns["per_genre"] = _group(lines, lambda line: [genres.get(line.key, _UNKNOWN)])
    if conditions:
        breakdowns["per_condition"] = _group(
            lines, lambda line: conditions.get(line.key, _UNKNOWN).split(",")
        )
    if writers and training_writers:
        breakdowns["seen_writer"] = _group(lines, seen_writer)
    if training_texts:
        breakdowns["seen_text"] = _group(
            lines, lambda line: ["seen" if line.ref in training_texts else "unseen"]
        )
    return breakdowns


def _group(lines: Sequence[ScoredLine], names: Callable[[ScoredLine], Iterable[str]]) -> Groups:
    groups: Groups = {}
    for line in lines:
        for name in names(line):
            groups.setdefault(name.strip(), []).append(line)
    return dict(sorted(groups.items()))


def _writers(directory: Path | None, encoding: str | None) -> Mapping[str, str]:
    """A line that is its own writer has no known one."""
    return {key: writer for key, writer in _table(directory, "utt2spk", encoding).items() if writer != key}


def _table(directory: Path | None, name: str, encoding: str | None) -> Mapping[str, str]:
    if not (directory and (directory / name).exists()):
        return {}
    return {key: normalise(value) for key, value in read_table(directory / name, encoding).items() if value}
