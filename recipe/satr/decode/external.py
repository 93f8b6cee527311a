"""The outputs of someone else's CTC network, turned into scores for the labels of one of our graphs."""

import json
import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import regex
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.textfile import read_lines
from satr.formats.matrices import Frames
from satr.formats.posteriors import Posteriors, floored_log
from satr.script.joining import ALIFS, BLANK, LAM, SPACE, Joining, joining_type, parse_label
from satr.script.labelset import LabelSet
from satr.script.normalise import normalise

logger = logging.getLogger(__name__)

# What toolkits call them, the surer names first.
_NAMES = {
    BLANK: (BLANK, "<blk>", "<ctc>", "[blank]", "<pad>", "[pad]", "<eps>", ""),
    SPACE: (SPACE, "<sp>", "[space]", " ", "\u2581", "|"),
}
_LABEL = regex.compile(r"\S|\S\S?_[ABME]")
_UNWRITTEN = regex.compile(r"<.+>|\[.+\]|#\d+|")  # such as <unk>, and direction marks
_NUMBER = r"\d+(?:[.,:/٫٬]\d+)*"
_LEFT_TO_RIGHT = regex.compile(rf"\p{{Latin}}(?:[^\p{{Arabic}}]*[\p{{Latin}}\d])?|{_NUMBER}")


def read_label_list(path: Path) -> list[str]:
    """The label of each column, spelled our way. One that writes nothing is a further blank."""
    names = _names(path)
    for ours, aliases in _NAMES.items():
        folded = [name.lower() for name in names]
        if found := [alias for alias in aliases if alias in folded]:
            names[folded.index(found[0])] = ours
        elif ours == BLANK:
            raise SatrError(path, "names no blank.", f"Write {BLANK} in the place of its column.")
    for column, name in enumerate(names):
        label = names[column] = name if name == SPACE else normalise(name)
        if label != SPACE and _UNWRITTEN.fullmatch(label):
            names[column] = BLANK
        elif label != SPACE and not _LABEL.fullmatch(label) and not _is_lam_alif(label):
            cause = f'the label "{name}" of column {column} is more than one character.'
            raise SatrError(path, cause, "satr decodes networks whose labels are characters.")
    return names


def _names(path: Path) -> list[str]:
    rows = list(read_lines(path))
    if path.suffix.lower() == ".json":
        try:
            table = json.loads("\n".join(row for _, row in rows))
            pairs = list(table.items()) if isinstance(table, dict) else [(n, k) for k, n in enumerate(table)]
        except (ValueError, TypeError, RecursionError) as error:
            raise SatrError(path, f"is no JSON list or object ({error}).") from None
    elif all(len(row.split()) == 1 for _, row in rows):
        pairs = [(row.strip(), number - 1) for number, row in rows]
    else:
        fields = (regex.findall(r"^(.*?)\s*(\d{0,9})\s*$", row)[0] for _, row in rows)
        pairs = [(name.strip() or " ", int(column or -1)) for name, column in fields]
    names = {column: str(name) for name, column in pairs if isinstance(column, int)}
    if (missing := next((k for k in range(len(pairs)) if k not in names), None)) is not None:
        way_out = f"Give a label on each line, alone or before its number. Write {BLANK} and {SPACE} so."
        raise SatrError(path, f"has no label for column {missing}, counting from 0.", way_out)
    return [names[k] for k in range(len(pairs))]


def with_forms(columns: Sequence[str]) -> LabelSet:
    """The labels for a graph: each plain letter in all of its joining forms."""
    units = set(columns) - {BLANK, SPACE}
    units |= {LAM + alif for alif in ALIFS & units if LAM in units}
    forms = {Joining.DUAL: ["_A", "_B", "_M", "_E"], Joining.RIGHT: ["_A", "_E"]}
    labels = {unit + form for unit in units for form in forms.get(joining_type(unit[-1]), [""])}
    return LabelSet([SPACE] * (SPACE in columns) + sorted(labels))


class Adapter:
    """A plain letter's score goes to each of its forms, and the graph chooses among them."""

    def __init__(self, columns: Sequence[str], labels: LabelSet, order: str = "scan") -> None:
        """`order` is that of the frames: "scan", "visual" or "logical"."""
        self._columns, self._order = np.array(columns), order
        self._is_ours = tuple(columns) == labels.labels
        letters = [_letters(label) for label in labels.labels]
        theirs = self._columns[:, None]
        self._shares = ((theirs == labels.labels) | (theirs == letters)).astype(np.float32)
        if not labels.has_space:
            self._shares[self._columns == SPACE, 0] = 1
        # The ligatures that the network writes as a lam and then an alif.
        self._ligatures = {
            k: text[1]
            for k, text in enumerate(letters)
            if _is_lam_alif(text) and not self._shares[:, k].any() and {*text} <= {*columns}
        }
        self._lams = [k for k, text in enumerate(letters) if text == LAM]
        self._alifs = {a: self._shares[self._columns == a].any(0) for a in self._ligatures.values()}
        if unused := " ".join(self._columns[~self._shares.any(1)]):
            logger.warning(f"the graph has no label for these, so they are never read: {unused}")

    def frames(self, line: Posteriors) -> Frames:
        """From the network's columns and order to ours."""
        log_posteriors = self._in_scan_order(line.read(len(self._columns)))
        if self._is_ours:
            return np.ascontiguousarray(log_posteriors)
        theirs = np.exp(log_posteriors)
        ours = theirs @ self._shares
        if self._ligatures and len(theirs):
            self._join_lam_alif(theirs, ours)
        return floored_log(ours)

    def log_priors(self, source: str, lines: Sequence[Posteriors]) -> NDArray[np.float32]:
        """`source` is "none", "estimate" for the mean over `lines`, or a file of counts."""
        if source == "none":
            return np.zeros(self._shares.shape[1], np.float32)
        if source == "estimate":
            priors = np.full(len(self._columns), 1e-9)
            for line in lines:
                priors += np.exp(line.read(len(priors))).sum(0)
        else:
            priors = _read_counts(Path(source), len(self._columns))
        theirs = np.maximum(priors / priors.sum(), 1e-5)
        ours = theirs @ self._shares
        for k, alif in self._ligatures.items():  # it stands for two labels, and leaves a blank for the second
            ours[k] = theirs[self._columns == LAM].sum() * theirs[self._columns == alif].sum() / ours[0]
        return np.log(np.where(ours > 0, ours, 1), dtype=np.float32)  # what it lacks must gain nothing

    def _join_lam_alif(self, theirs: Frames, ours: Frames) -> None:
        """A lam is the ligature as far as an alif comes next, and an alif a blank as far as a lam led."""
        blank, lam = theirs[:, self._columns == BLANK].sum(1), theirs[:, self._columns == LAM].sum(1)
        for alif, forms in self._alifs.items():
            own = theirs[:, self._columns == alif].sum(1)
            ligature = lam * _came_last(own[::-1], (blank + lam)[::-1])[::-1]
            joined = own * _came_last(lam, blank + own)
            ours[:, [k for k, second in self._ligatures.items() if second == alif]] = ligature[:, None]
            ours[:, self._lams] -= ligature[:, None]
            ours[:, forms] -= joined[:, None]
            ours[:, 0] += joined

    def _in_scan_order(self, frames: Frames) -> Frames:
        if self._order != "logical":
            return frames[::-1] if self._order == "visual" else frames
        # Turn each number and each run of Latin, as the likeliest labels show them.
        best, frames = self._columns[frames.argmax(1)], frames.copy()
        written = np.flatnonzero(best != BLANK)
        starts = written[(best != np.roll(best, 1))[written] | (written == 0)]
        for run in _LEFT_TO_RIGHT.finditer("".join(parse_label(str(label))[0][0] for label in best[starts])):
            following = starts[run.end()] if run.end() < len(starts) else len(best)
            span = slice(starts[run.start()], written[written < following][-1] + 1)
            frames[span] = frames[span][::-1]
        return frames


def _came_last(label: Frames, skipped: Frames) -> Frames:
    """For each frame, the probability that `label` came before it, with only `skipped` between them."""
    chances = [0.0]
    for here, skip in zip(label[:-1].tolist(), skipped[:-1].tolist(), strict=True):
        chances.append(here + skip * chances[-1])
    return np.array(chances, np.float32)


def _read_counts(path: Path, columns: int) -> NDArray[np.float64]:
    """A count or a probability for each column. Kaldi's brackets may stand around them."""
    if not path.exists():
        raise SatrError(
            path, "is no file of priors.", "--priors takes a file, mean, blank, none or estimate."
        )
    fields = " ".join(row for _, row in read_lines(path)).strip("[] \t").replace(",", " ").split()
    try:
        priors = np.array(fields, float)
        if len(priors) == columns and priors.min() >= 0 and 0 < priors.sum() < np.inf:
            return priors
    except ValueError:
        pass
    raise SatrError(path, f"is not {columns} counts or probabilities.", "Give one for each label, in order.")


def _letters(label: str) -> str:
    return label if label in (BLANK, SPACE) else parse_label(label)[0]


def _is_lam_alif(text: str) -> bool:
    return len(text) == 2 and text[0] == LAM and text[1] in ALIFS
