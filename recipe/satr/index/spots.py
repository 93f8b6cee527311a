"""The words that a line may hold, each with its place and its posterior. The native code finds them."""

from collections.abc import Iterable
from typing import NamedTuple

from satr.formats.matrices import Frames
from satr.index import _native
from satr.index.terms import Kind, as_typed, fold
from satr.lattice._native import Lattice
from satr.lattice.calibration import Calibration
from satr.lattice.paths import PathReader
from satr.lattice.settings import Weights
from satr.script.joining import SPACE, Joining, joining_type, parse_label
from satr.script.labelset import LabelSet
from satr.script.pieces import scanned_characters

LEAST_POSTERIOR = 0.0003
# For a network with no graph, whose spots have no cost.
GREEDY = Calibration(scale=1.0, bias=-2.0, posterior=0.7, length=3.0, cost=0, near_bias=4.0, near_cost=0)

_LEAST_ARC = 3e-6  # the posterior of an arc of a lattice
_LEAST_GREEDY = 0.002  # of a spot with no graph, and of a label as a share of the best in its frame
_FINAL_FORM_ENDS = 0.9  # how often the final form of a letter that could join ends its word
_SPACE_DECIDES = -1  # as the native code has it

_Character = tuple[int, int, int, float, float]


class Spot(NamedTuple):
    term: str
    posterior: float
    # The rest is that of its likeliest reading.
    written: str
    first: int  # the frames of its first and last characters
    last: int
    following: int  # that of the next word's first character, or the number of frames
    cost: float  # the language model's


class Spacing(NamedTuple):
    """Spaces are what is most often misread, so each reading also counts, a little, with others."""

    missed: float = 0.01  # after a letter that joins none
    added: float = 0.005


USUAL_SPACING = Spacing()


class LatticeSpotter:
    def __init__(self, paths: PathReader, weights: Weights, spacing: Spacing = USUAL_SPACING) -> None:
        self._paths, self._weights = paths, weights
        spelled = [scanned_characters(word) for word in paths.words[1:]]
        written = [0, *(len(parse_label(label)[0].strip()) for label in paths.labels.labels[1:])]
        if not paths.is_open and paths.labels.has_space:  # whole words, which may run together
            spelled = [f" {word}{' ' * (joining_type(word[-1]) == Joining.DUAL)}" for word in spelled]
            written[paths.labels.index[SPACE]] = _SPACE_DECIDES
        elif not paths.is_open:  # each digit is a token, and a run of them is a number
            spelled = [word if word.isdecimal() else f" {word} " for word in spelled]
        self._words = _native.Spellings([[], *(_characters(word, spacing) for word in spelled)])
        if moves := paths.transitions:
            self._timing = _native.Timing(
                [written[k] for k in moves.label], moves.leaves.astype(int).tolist()
            )
        else:
            self._timing = _native.Timing(written, [])

    def spots(self, lattice: Lattice, scale: float, least: float = LEAST_POSTERIOR) -> tuple[list[Spot], int]:
        """And the number of frames."""
        weights = self._weights
        found, frames = _native.lattice_spots(
            self._paths.reweighted(lattice, weights),
            self._words,
            self._timing,
            weights.lm_weight,
            weights.penalty,
            scale / max(weights.lm_weight, 1),
            least * (_LEAST_ARC / LEAST_POSTERIOR),
            least,
        )
        return _as_typed(found), frames

    def best_text(self, lattice: Lattice) -> str:
        return "".join(map(self._paths.text, self._paths.nbest(lattice, self._weights, 1)))


class FrameSpotter:
    """With no graph, the lattice is that of all of CTC's paths."""

    def __init__(self, labels: LabelSet, spacing: Spacing = USUAL_SPACING) -> None:
        spellings: list[list[_Character]] = [[]]
        for label in labels.labels[1:]:
            written, _, joins_next = parse_label(label)
            *first, last = _characters(written, spacing)
            if joining_type(written[-1]) == Joining.DUAL and not joins_next:
                last = *last[:3], _FINAL_FORM_ENDS, last[4]
            spellings.append([*first, last])
        self._labels = _native.Spellings(spellings)

    def spots(self, frames: Frames, scale: float, least: float = _LEAST_GREEDY) -> tuple[list[Spot], int]:
        found, count = _native.frame_spots(frames, self._labels, scale, least, least)
        return _as_typed(found), count


def _characters(scanned: str, spacing: Spacing) -> list[_Character]:
    characters = []
    for written in scanned:
        folded, kind = fold(written)
        missed = spacing.missed * (kind == Kind.LETTER and joining_type(written) != Joining.DUAL)
        characters.append(
            (ord(written), ord(folded or " "), int(kind), missed, spacing.added * (written == " "))
        )
    return characters


def _as_typed(found: Iterable[tuple[str, float, str, int, int, int, float]]) -> list[Spot]:
    spots = list(map(Spot._make, found))
    for n, spot in enumerate(spots):
        if (kind := fold(spot.term[0])[1]) != Kind.LETTER:
            spots[n] = spot._replace(term=as_typed(spot.term, kind), written=as_typed(spot.written, kind))
    return spots
