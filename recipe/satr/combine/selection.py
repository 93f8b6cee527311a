"""Choosing the systems and the voting weights on the development set (Bluche 2014, V)."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from itertools import accumulate, pairwise, product
from pathlib import Path

import numpy as np
from rapidfuzz.distance import Levenshtein

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record
from satr.combine.rover import VOTES, Slot, System, Tally, Voting, extend, has_confidences

log = logging.getLogger(__name__)

_VERSION = 1
_WAY_OUT = "Make it with satr rover --tune-on REF --save FILE."
# Counting comes first, so that confidences are used only where they do better.
_VOTINGS = [
    Voting(),
    *(
        Voting(*weights)
        for weights in product(("sum", "maximum"), (0.75, 0.5, 0.25, 0.0), (0.1, 0.2, 0.3, 0.5, 0.7, 0.9))
    ),
]

Members = tuple[int, ...]


@dataclass(frozen=True)
class Combination:
    """Indices into the list of systems, in the order in which they are aligned, and how they vote."""

    members: Members
    voting: Voting


class Tuner:
    """Tries combinations of `systems` against the references, by their word errors."""

    def __init__(self, references: Mapping[str, str], systems: Sequence[System]) -> None:
        self._references = references
        self._systems = systems
        self._confident = [has_confidences(system) for system in systems]
        self._tried: dict[Members, tuple[int, Voting]] = {}
        # Systems are added one at a time, so the last few alignments are the ones to build on.
        self._alignments = lru_cache(maxsize=3)(self._align)
        self.ranking: Members = tuple(sorted(range(len(systems)), key=lambda index: self.errors((index,))))

    def errors(self, members: Members) -> int:
        """With the voting that suits these members best."""
        return self._try(members)[0]

    def rate(self, members: Members) -> float:
        return 100 * self.errors(members) / sum(len(text.split()) for text in self._references.values())

    def tuned(self, members: Members) -> Combination:
        return Combination(members, self._try(members)[1])

    def select(self) -> Members:
        """The paper's passes, each adding the systems in turn and keeping those that help.

        The first goes by accuracy, the later ones by what each system gained, until none is dropped.
        """
        order = self.ranking
        # The passes are greedy, so the best few systems, or an earlier pass, may do better.
        outcomes = [order[:count] for count in range(1, len(order) + 1)]
        while True:
            gains = self._pass(order)
            kept = (order[0], *gains)
            log.info("Kept %d of %d systems: WER %.2f.", len(kept), len(order), self.rate(kept))
            outcomes.append(kept)
            if kept == order:
                return min(outcomes, key=lambda members: (self.errors(members), len(members)))
            order = (order[0], *sorted(gains, key=lambda index: -gains[index]))

    def _pass(self, order: Members) -> dict[int, float]:
        """The systems kept after the first, each with its relative gain."""
        kept, gains = order[:1], {}
        for index in order[1:]:
            before, after = self.errors(kept), self.errors((*kept, index))
            # Without confidences two systems only tie. Only a third can show its worth.
            if after < before or (
                len(kept) == 1 and not (self._confident[kept[0]] and self._confident[index])
            ):
                kept, gains[index] = (*kept, index), (before - after) / max(before, 1)
        return gains

    def _try(self, members: Members) -> tuple[int, Voting]:
        if members not in self._tried:
            by_confidence = len(members) > 1 and all(self._confident[index] for index in members)
            votings = _VOTINGS if by_confidence else _VOTINGS[:1]
            self._tried[members] = min(self._vote(members, votings), key=lambda outcome: outcome[0])
        return self._tried[members]

    def _vote(self, members: Members, votings: Sequence[Voting]) -> Iterator[tuple[int, Voting]]:
        lines = self._alignments(members)
        tally = Tally([slot for slots in lines for slot in slots], len(members))
        references = [[tally.numbers.get(w, -1) for w in text.split()] for text in self._references.values()]
        spans = list(pairwise([0, *accumulate(map(len, lines))]))
        for voting in votings:
            won = tally.ids[np.arange(len(tally.ids)), voting.winners(tally)].tolist()
            hypotheses = (list(filter(None, won[start:end])) for start, end in spans)
            yield sum(map(Levenshtein.distance, references, hypotheses)), voting

    def _align(self, members: Members) -> list[list[Slot]]:
        if not members:
            return [[] for _ in self._references]
        lines = zip(self._references, self._alignments(members[:-1]), strict=True)
        last = self._systems[members[-1]]
        return [extend(slots, len(members) - 1, last.get(key, ())) for key, slots in lines]


def write_combination(path: Path, combination: Combination, tuner: Tuner, names: Sequence[str]) -> None:
    """Beside the choice, record the rates that it rests on."""
    fields = {
        "chosen": [names[index] for index in combination.members],
        "members": combination.members,
        **asdict(combination.voting),
        "tuning_wer": round(tuner.rate(combination.members), 2),
        "systems": [{"name": name, "tuning_wer": round(tuner.rate((i,)), 2)} for i, name in enumerate(names)],
    }
    write_record(path, _VERSION, fields)


def read_combination(path: Path, systems: int) -> Combination:
    """`systems` is how many the caller has, which must be those it was tuned on, in the same order."""
    fields = read_record(path, _VERSION, _WAY_OUT)
    try:
        tuned_on, members = len(fields["systems"]), tuple(map(int, fields["members"]))
        voting = Voting(fields["vote"], float(fields["alpha"]), float(fields["null_confidence"]))
    except (KeyError, TypeError, ValueError) as error:
        raise SatrError(path, f"is damaged ({error}).", _WAY_OUT) from error
    if not members or not set(members) <= set(range(tuned_on)) or voting.vote not in VOTES:
        raise SatrError(path, "is damaged: its members or its vote are not known.", _WAY_OUT)
    if tuned_on != systems:
        way_out = "Give a CTM file for each, in the same order."
        raise SatrError(path, f"was tuned on {tuned_on} systems, not {systems}.", way_out)
    return Combination(members, voting)
