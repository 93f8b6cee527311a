"""Batches of lines of about one width. They depend on the seed and the step alone, so a run can resume."""

import logging
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from satr.base.errors import SatrError
from satr.data.cache import LineCache
from satr.image.filters import resized
from satr.image.opening import Pixels
from satr.optical.spec import Input, Training
from satr.script.labelset import LabelSet
from satr.train.distortion import distort
from satr.train.distributed import ProcessGroup

logger = logging.getLogger(__name__)

_STRETCH = 0.08  # the deviation of a line's log width
_LEFT_BY_NORMALISING = 0.6  # of the differences between whole lines, which distortion imitates
_FRAMES_ROUNDED_TO = 4  # oneDNN compiles a kernel for each shape, so shapes should be few


@dataclass(frozen=True)
class Batch:
    images: Tensor  # [line, height, width]
    widths: Tensor
    targets: Tensor  # those of all lines, end to end
    target_lengths: Tensor

    def split(self, parts: int) -> list["Batch"]:
        """Into that many runs of lines, or fewer if lines are fewer."""
        lengths = self.target_lengths.chunk(parts)
        targets = self.targets.split([int(part.sum()) for part in lengths])
        return list(map(Batch, self.images.chunk(parts), self.widths.chunk(parts), targets, lengths))

    def stretched(self, factor: float, frame_width: int) -> "Batch":
        """About `factor` times as wide, but with the frames that each text needs."""
        if factor == 1:
            return self
        texts = self.targets.split(self.target_lengths.tolist())
        needed = frame_width * torch.tensor([frames_needed(text.tolist()) for text in texts])
        lines, height, old = self.images.shape
        unit, least = _FRAMES_ROUNDED_TO * frame_width, int((-(-needed * old // self.widths)).max())
        width = unit * max(round(factor * old / unit), -(-least // unit), 1)
        rows = resized(self.images.numpy().reshape(-1, old), lines * height, width)
        images = torch.from_numpy(rows).view(lines, height, width)
        return replace(self, images=images, widths=-(-self.widths * width // old))


class Example(NamedTuple):
    images: LineCache | list[Pixels]
    line: int  # which of them
    target: np.ndarray
    frames: int  # that the target needs

    @property
    def image(self) -> Pixels:
        return self.images[self.line]


def frames_needed(target: list[int]) -> int:
    """CTC takes a frame for each label, and a blank between two equal ones."""
    return len(target) + sum(a == b for a, b in pairwise(target))


class Batches:
    """An epoch has each of `lines`, and up to as many of the `synthetic` ones, which take turns."""

    def __init__(
        self,
        cache: LineCache,
        lines: list[int],
        labels: LabelSet,
        frame_width: int,
        training: Training,
        seed: int,
        team: ProcessGroup = ProcessGroup(),  # noqa: B008
        synthetic: LineCache | None = None,
        network_input: Input = Input(),  # noqa: B008
    ) -> None:
        self._input = network_input
        self._group, self._frame_width, self._training, self._seed = team, frame_width, training, seed
        self._examples = list(_usable(cache, lines, labels, frame_width))
        self.lines = np.array([example.line for example in self._examples])
        if not self._examples:
            raise SatrError(cache.path, "no line is left to train on.", "Use a network with narrower frames.")
        if synthetic:
            self._examples += _usable(synthetic, range(len(synthetic)), labels, frame_width)
        real, self.synthetic = len(self.lines), len(self._examples) - len(self.lines)
        self._widths = cache.widths[self.lines]
        if synthetic:
            self._widths = np.append(self._widths, synthetic.widths[[e.line for e in self._examples[real:]]])
        self._least_widths = frame_width * np.array([example.frames for example in self._examples])
        if self.synthetic and training.distortion:
            # Type is wider than handwriting, so it is squeezed to as many pixels for each label.
            pitch = self._widths / self._least_widths
            self._widths[real:] = self._widths[real:] * np.median(pitch[:real]) / np.median(pitch[real:])
        in_an_epoch = len(self._members(0))
        self._size = team.size * training.batch_size_for(in_an_epoch // team.size)  # of all processes
        self.per_epoch = -(-in_an_epoch // self._size)
        self._plan = lru_cache(1)(self._plan_epoch)

    def __getitem__(self, step: int) -> Batch:
        epoch, position = divmod(step, self.per_epoch)
        lines, lengths = self._plan(epoch)[position]
        return self._batch([self._examples[line] for line in lines], lengths, [epoch, position], epoch)

    def _batch(self, examples: list[Example], lengths: np.ndarray, key: list[int], epoch: int) -> Batch:
        width, strength = int(lengths.max()), self._training.distortion * self._training.strength(epoch)
        # Each process takes its share of one batch, so that none waits for another's wider lines.
        own = slice(self._group.rank % len(examples), None, self._group.size)
        examples, lengths = examples[own], lengths[own]
        if strength:
            # Stretching the lines to one width leaves no padding to compute. A far shorter one gets a margin.
            width += -width % (_FRAMES_ROUNDED_TO * self._frame_width)
            lengths = np.minimum(width, 1.2 * lengths).astype(int)
        random = np.random.default_rng([self._seed, *key, 1 + self._group.rank])
        lines = [self._input.of(example.image) for example in examples]
        whole = _LEFT_BY_NORMALISING if self._input.normalised_height else 1
        images = distort(lines, lengths.tolist(), width, strength, random, whole)
        targets = [example.target for example in examples]
        return Batch(
            torch.from_numpy(images),
            torch.tensor([width] * len(examples) if strength else lengths),
            torch.from_numpy(np.concatenate(targets)).long(),
            torch.tensor([len(target) for target in targets]),
        )

    def _members(self, epoch: int) -> np.ndarray:
        real, share = len(self.lines), min(len(self.lines), self.synthetic)
        return np.append(np.arange(real), real + (epoch * share + np.arange(share)) % max(self.synthetic, 1))

    def _plan_epoch(self, epoch: int) -> list[tuple[np.ndarray, np.ndarray]]:
        """The lines of each batch, and the widths that they are stretched to."""
        random, members = np.random.default_rng([self._seed, epoch]), self._members(epoch)
        groups = self._grouped(self._widths[members], self._least_widths[members], self.per_epoch, random)
        return [(members[group], lengths) for group, lengths in groups]

    def _grouped(
        self, lengths: np.ndarray, least: np.ndarray, count: int, random: np.random.Generator
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        if strength := self._training.distortion:
            stretch = np.exp(_STRETCH * strength * random.standard_normal(len(lengths)).clip(-2, 2))
            lengths = np.maximum(lengths * stretch, least).astype(int)
        groups = np.array_split(np.argsort(lengths + random.random(len(lengths))), count)
        return [(groups[i], lengths[groups[i]]) for i in random.permutation(count)]


def _usable(cache: LineCache, lines: Iterable[int], labels: LabelSet, frame_width: int) -> Iterator[Example]:
    for line in lines:
        key, target = cache.keys[line], labels.encode(cache.texts[line])
        frames = -(-int(cache.widths[line]) // frame_width)
        if not frames:
            continue  # named when the cache was made
        if target is None:
            logger.warning(f'line "{key}" is left out: its text has a letter that the labels lack.')
        elif (needed := frames_needed(target)) > frames:
            logger.warning(f'line "{key}" is left out: its text needs {needed} frames, and it has {frames}.')
        else:
            yield Example(cache, line, np.array(target, np.int16), needed)
