"""Batches in which real lines lie beside pen lines that are drawn as training goes, and never twice."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from random import Random
from typing import Self

import numpy as np

from satr.base.errors import SatrError
from satr.data.cache import LineCache
from satr.image.dirt import soil
from satr.optical.spec import Input, Training
from satr.script.labelset import LabelSet
from satr.synth.pen import PenText, draw_line, sample_runs
from satr.train.batches import Batch, Batches, Example, frames_needed
from satr.train.distributed import ProcessGroup

_RUNS = 60_000  # of words, kept from all the files together
_BATCHES_IN_A_POOL = 16  # whose lines are drawn at once, and sorted by width
_SHORT_LINES, _SOILED_LINES = 0.06, 0.2
_PLACE = "a pen line"

# A wild hand may look like two lines, and a user can do nothing about that.
logging.getLogger("satr.image.preparation").addFilter(
    lambda record: not record.getMessage().startswith(_PLACE)
)


@dataclass(frozen=True)
class PenLines:
    text: PenText
    ratio: float  # pen lines for each real line

    @classmethod
    def read(cls, files: Sequence[Path], labels: LabelSet, ratio: float) -> Self:
        """An equal share of the text comes from each file that is long enough."""
        runs = (run for file in files for run in sample_runs(file, _RUNS // len(files), Random(0)))
        if not (text := PenText(runs, labels)).has_words():
            place = ", ".join(map(str, files))
            raise SatrError(place, "has no word that the labels spell and the pen draws.", "Give other text.")
        return cls(text, ratio)

    @property
    def digest(self) -> str:
        return hashlib.sha256("\n".join([str(self.ratio), *self.text.passages]).encode()).hexdigest()


class PenBatches(Batches):
    """An epoch has about as many real lines as there are. They take turns, in an order that changes."""

    def __init__(
        self,
        cache: LineCache,
        lines: list[int],
        labels: LabelSet,
        frame_width: int,
        training: Training,
        seed: int,
        team: ProcessGroup,
        pen: PenLines,
        network_input: Input = Input(),  # noqa: B008
    ) -> None:
        super().__init__(cache, lines, labels, frame_width, training, seed, team, network_input=network_input)
        self._pen, self._labels, self._preparation = pen, labels, cache.preparation
        self._pool_size = _BATCHES_IN_A_POOL * self._size
        self._real_in_a_pool = max(round(self._pool_size / (1 + pen.ratio)), 1)
        self.synthetic = round(pen.ratio * len(self.lines))
        self.per_epoch = -(-len(self.lines) * _BATCHES_IN_A_POOL // self._real_in_a_pool)
        self._pool, self._order = lru_cache(1)(self._draw_pool), lru_cache(1)(self._shuffle)

    def __getitem__(self, step: int) -> Batch:
        pool, position = divmod(step, _BATCHES_IN_A_POOL)
        return self._batch(*self._pool(pool)[position], [pool, position], step // self.per_epoch)

    def _draw_pool(self, pool: int) -> list[tuple[list[Example], np.ndarray]]:
        turns = range(pool * self._real_in_a_pool, (pool + 1) * self._real_in_a_pool)
        places = (divmod(turn, len(self.lines)) for turn in turns)
        examples = [self._examples[self._order(epoch)[position]] for epoch, position in places]
        random = Random(f"{self._seed} {pool}")
        while len(examples) < self._pool_size:
            if example := self._draw(random):
                examples.append(example)
        generator = np.random.default_rng([self._seed, pool])
        for i in np.flatnonzero(generator.random(len(examples)) < _SOILED_LINES):
            dirty = soil(examples[i].image, generator, examples[i - 1].image)
            examples[i] = examples[i]._replace(images=[dirty], line=0)
        widths = np.array([example.image.shape[1] for example in examples])
        least = self._frame_width * np.array([example.frames for example in examples])
        groups = self._grouped(np.maximum(widths, least), least, _BATCHES_IN_A_POOL, generator)
        return [([examples[i] for i in group], lengths) for group, lengths in groups]

    def _shuffle(self, epoch: int) -> np.ndarray:
        return np.random.default_rng([self._seed, epoch, 0]).permutation(len(self.lines))

    def _draw(self, random: Random) -> Example | None:
        length = random.randint(1, 25) if random.random() < _SHORT_LINES else random.randint(22, 56)
        text = self._pen.text.line(length, random)
        image, _ = self._preparation.prepare(draw_line(text, random.getrandbits(64)), _PLACE)
        target = self._labels.encode(text)
        if not target or not image.size:
            return None
        return Example([image], 0, np.array(target, np.int16), frames_needed(target))
