"""The rounds: read the lines that lack a transcript, train on their sure words and pen lines, and repeat."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from satr.adaptation.learner import Learner
from satr.adaptation.lines import LEAST_LINES, PreparedLine
from satr.adaptation.reading import Reader
from satr.adaptation.selection import least_confidence, sure_part
from satr.adaptation.workspace import Workspace
from satr.base.errors import SatrError
from satr.base.progress import Progress
from satr.bundle.manifest import Bundle
from satr.optical.priors import Priors
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

_MORE_ALPHA = 0.15
_PASSES_IN_A_ROUND = 2  # reading then takes about a fifth of the time
_MOST_PASSES = 50  # in all; after that, more minutes only teach the network those lines by heart
_LONGEST_READING = 0.06  # as a share of the minutes
_SECONDS_BETWEEN_SAVES = 20
# By then the network knows the hand, and has not yet learnt a wrong transcript by heart.
_TRANSCRIPTS_CHECKED_AT = 0.15


class Rounds:
    """One schedule of the learning rate runs through them all."""

    def __init__(
        self,
        bundle: Bundle,
        start: Path,
        lines: Sequence[PreparedLine],
        passages: Sequence[str],
        priors: Priors,
        workspace: Workspace,
        seed: int,
    ) -> None:
        """`bundle` has the workspace's model, which changes. It began as `start`, with `priors`."""
        self._bundle, self._passages, self._priors, self._seed = bundle, passages, priors, seed
        self._workspace, self._state = workspace, workspace.state
        self._untranscribed = [line for line in lines if not line.text]
        self._learner = Learner(bundle.model, start, len(self._untranscribed) / len(lines))
        self._transcribed = []
        for line in lines:
            if self._learner.fits(line):
                self._transcribed.append(line)
            elif line.text:
                logger.warning(f"{line.name}: its transcript is too long for its image. It is left out.")
        self._count = len(self._transcribed) + len(self._untranscribed)
        self._end, self._reading_seconds = workspace.seconds, 0.0
        self._is_checked = len(self._transcribed) < 10 * LEAST_LINES

    def run(self, reserve: float) -> None:
        """End with `reserve` seconds left, or sooner if the lines have nothing more to teach."""
        self._end = self._workspace.seconds - reserve
        with Progress("Adapting", 1) as bar:
            while self._progress() < 1:
                lines = self._lines_of_a_round()
                if self._state.began is None:
                    self._state.began = self._workspace.spent
                self._train(lines, bar)
        if not self._state.passes:
            cause = "the time ran out before training began."
            raise SatrError("--minutes", cause, "Give more minutes; 10 suit a thousand lines.")
        if self._state.passes >= _MOST_PASSES:
            logger.info(f"Ended early: the network has seen each line {_MOST_PASSES} times.")

    def _progress(self) -> float:
        began, now = self._state.began, self._workspace.spent
        by_time = 1 if now >= self._end else 0 if began is None else (now - began) / (self._end - began)
        return min(max(by_time, self._state.passes / _MOST_PASSES), 1)

    def _lines_of_a_round(self) -> list[PreparedLine]:
        self._state.rounds += 1
        if self._should_check():
            self._check_transcripts()
        labelled = self._surest() if self._untranscribed else []
        if (count := len(labelled) + len(self._transcribed)) < LEAST_LINES:
            cause = (
                f"too little to learn from: only {count} lines have a transcript or a fairly sure reading."
            )
            raise SatrError("the inputs", cause, "Transcribe some lines, or start from another --model.")
        # A few transcripts must not be lost among many guesses.
        repeats = min(max(len(labelled) // (2 * len(self._transcribed) or 1), 1), 4)
        return labelled + self._transcribed * repeats

    def _should_check(self) -> bool:
        return not self._is_checked and self._progress() >= _TRANSCRIPTS_CHECKED_AT

    def _check_transcripts(self) -> None:
        self._is_checked = True
        end = min(self._workspace.spent + _LONGEST_READING * self._end, self._end)
        in_time = takewhile(lambda _: self._workspace.spent < end, self._transcribed)
        wrong = set(Reader(replace(self._bundle, graph=None)).mismatches(in_time))
        for name in sorted(wrong):
            logger.warning(f"{name}: its transcript seems to be that of another line. It is left out.")
        self._transcribed = [line for line in self._transcribed if line.name not in wrong]

    def _surest(self) -> list[PreparedLine]:
        """If there is no time to read all, the next round goes on where this one stopped."""
        first, began = self._state.next_line, self._workspace.spent
        waiting = self._untranscribed[first:] + self._untranscribed[:first]
        reader, read = Reader(_for_labelling(self._bundle)), []
        for reading in reader.read(waiting):
            read.append(reading)
            self._reading_seconds = self._workspace.spent - began
            if len(read) >= 10 * LEAST_LINES and self._reading_seconds > _LONGEST_READING * self._end:
                break
        self._state.next_line = (first + len(read)) % len(waiting)
        reader.priors(self._priors).write(
            self._bundle.model, LabelSet.read(self._bundle.model / "labels.txt")
        )

        least = least_confidence(read, self._progress())
        parts = (sure_part(line, reading, least) for line, reading in zip(waiting, read, strict=False))
        kept = [part for part in parts if part and self._learner.fits(part)]
        logger.info(
            f"Round {self._state.rounds}: read {len(read):,} lines, and kept the surest "
            f"{sum(len(part.text.split()) for part in kept):,} of their "
            f"{sum(len(reading.words) for reading in read):,} words."
        )
        return kept

    def _train(self, lines: list[PreparedLine], bar: Progress) -> None:
        # The fewer the lines, the more pen lines it takes to keep what they do not show.
        pen_ratio = min(max(100 / self._count, 0.2), 2)
        passages = self._passages or [line.text for line in lines]
        per_pass = self._learner.take(lines, passages, pen_ratio, 1000 * self._seed + self._state.rounds)
        steps, saved = 0, self._workspace.spent
        while (progress := self._progress()) < 1 and not self._is_over(steps / per_pass):
            self._learner.step(progress)
            steps += 1
            self._state.passes += min(len(lines) / self._count, 1) / per_pass
            bar.update(progress)
            if self._workspace.spent - saved > _SECONDS_BETWEEN_SAVES:
                saved = self._save()
        self._save()

    def _is_over(self, passes: float) -> bool:
        """Whether the round is, after so many passes over its lines."""
        has_time = self._end - self._workspace.spent > 4 * self._reading_seconds
        should_read = bool(self._untranscribed) and passes >= _PASSES_IN_A_ROUND and has_time
        return should_read or self._should_check()

    def _save(self) -> float:
        self._learner.save(is_final=self._progress() == 1)
        self._workspace.save()
        return self._workspace.spent


def _for_labelling(bundle: Bundle) -> Bundle:
    """A letter that one round drops is taught as a blank to the next, so the priors weigh more than usual."""
    first, last = (replace(w, alpha=w.alpha + _MORE_ALPHA) for w in (bundle.search_weights, bundle.weights))
    return replace(bundle, search_weights=first, weights=last)
