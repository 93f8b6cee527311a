"""Batches of lines of about one width. They depend on the seed and the step alone, so a run can resume."""

import logging
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor

from satr.corpus.cache import LineCache
from satr.errors import SatrError
from satr.optical.distortion import distort
from satr.optical.spec import Training
from satr.optical.team import Team
from satr.script.labelset import LabelSet

logger = logging.getLogger(__name__)

_STRETCH = 0.08  # the deviation of a line's log width
_FRAMES_ROUNDED_TO = 4  # oneDNN compiles a kernel for each shape, so shapes should be few


@dataclass(frozen=True)
class Batch:
    images: Tensor  # [line, height, width]
    widths: Tensor
    targets: Tensor  # those of all lines, end to end
    target_lengths: Tensor


def frames_needed(target: list[int]) -> int:
    """CTC takes a frame for each label, and a blank between two equal ones."""
    return len(target) + sum(a == b for a, b in pairwise(target))


class Batches:
    def __init__(
        self,
        cache: LineCache,
        lines: list[int],
        labels: LabelSet,
        frame_width: int,
        training: Training,
        seed: int,
        team: Team = Team(),  # noqa: B008
    ) -> None:
        self._team = team
        self._cache, self._frame_width, self._training, self._seed = cache, frame_width, training, seed
        self._targets: dict[int, np.ndarray] = {}
        least_widths = []
        for line in lines:
            key, target = cache.keys[line], labels.encode(cache.texts[line])
            frames = -(-int(cache.widths[line]) // frame_width)
            if not frames:
                continue  # named when the cache was made
            if target is None:
                logger.warning(f'line "{key}" is left out: its text has a letter that the labels lack.')
            elif (needed := frames_needed(target)) > frames:
                logger.warning(
                    f'line "{key}" is left out: its text needs {needed} frames, and it has {frames}.'
                )
            else:
                self._targets[line] = np.array(target, np.int16)
                least_widths.append(needed * frame_width)
        if not self._targets:
            raise SatrError(cache.path, "no line is left to train on.", "Use a network with narrower frames.")
        self.lines = np.array(list(self._targets))
        self._least_widths = np.array(least_widths)
        self.per_epoch = -(-len(self.lines) // (training.batch_size * team.size))
        self._plan = lru_cache(1)(self._plan_epoch)

    def __getitem__(self, step: int) -> Batch:
        epoch, position = divmod(step, self.per_epoch)
        lines, lengths = self._plan(epoch)[position]
        width, strength = int(lengths.max()), self._training.distortion
        # Each process takes its share of one batch, so that none waits for another's wider lines.
        own = slice(self._team.rank % len(lines), None, self._team.size)
        lines, lengths = lines[own], lengths[own]
        if strength:
            # Stretching the lines to one width leaves no padding to compute. A far shorter one gets a margin.
            width += -width % (_FRAMES_ROUNDED_TO * self._frame_width)
            lengths = np.minimum(width, 1.2 * lengths).astype(int)
        random = np.random.default_rng([self._seed, epoch, position, 1 + self._team.rank])
        images = distort([self._cache[line] for line in lines], lengths.tolist(), width, strength, random)
        targets = [self._targets[line] for line in lines]
        return Batch(
            torch.from_numpy(images),
            torch.tensor([width] * len(lines) if strength else lengths),
            torch.from_numpy(np.concatenate(targets)).long(),
            torch.tensor([len(target) for target in targets]),
        )

    def _plan_epoch(self, epoch: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """The lines of each batch, and the widths that they are stretched to."""
        random = np.random.default_rng([self._seed, epoch])
        lengths = self._cache.widths[self.lines]
        if strength := self._training.distortion:
            stretch = np.exp(_STRETCH * strength * random.standard_normal(len(lengths)).clip(-2, 2))
            lengths = np.maximum(lengths * stretch, self._least_widths).astype(int)
        groups = np.array_split(np.argsort(lengths + random.random(len(lengths))), self.per_epoch)
        return [(self.lines[groups[i]], lengths[groups[i]]) for i in random.permutation(self.per_epoch)]
