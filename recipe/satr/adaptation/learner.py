"""Training a network on lines that change from round to round. Only this part of adaptation needs torch."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path

import numpy as np

from satr.adaptation.lines import PreparedLine
from satr.adaptation.quiet import quiet
from satr.data.cache import LineCache
from satr.image.opening import Pixels
from satr.image.preparation import Preparation
from satr.optical.spec import Lstm, Spec, Training
from satr.script.labelset import LabelSet
from satr.synth.pen import PenText
from satr.train.batches import frames_needed
from satr.train.model import OpticalModel
from satr.train.network import Network
from satr.train.pen_batches import PenLines
from satr.train.trainer import Run, Trainer
from satr.train.transfer import start_from

# The network must learn more than it already says, so it sees each line in a harder form than it read.
_TRAINING = Training(learning_rate=0.003, weight_decay=0.05, distortion=1.5)
_DROPOUT = 0.2
_STEPS_AVERAGED = 30
# Guesses teach errors too. A step back towards the old weights undoes more of those than of the gain.
_START_SHARE = 0.25
# They also teach the network to drop letters, which it does less when it reads the lines wider.
_MORE_STRETCH, _MOST_STRETCH = 0.13, 1.25


def extended(model: Path, labels: LabelSet) -> OpticalModel:
    """The model, with an output for each of `labels`."""
    old = OpticalModel.load(model)
    new = OpticalModel(old.spec, labels, Network(old.spec, len(labels)).to(old.network.pixel_mean.device))
    start_from(old, new)
    return new


class Learner:
    """It saves a running average of its weights, which reads better than those of any one step."""

    def __init__(self, model: Path, start: Path, guessed: float) -> None:
        """`model` began as `start`. `guessed` is the share of the lines that have no transcript."""
        self._average, self._directory = OpticalModel.load(model), model
        old = extended(start, self._average.labels)
        self._start = replace(old, spec=_stretched(old.spec, _MORE_STRETCH * guessed))
        self._start_share = _START_SHARE * guessed
        self._trainer: Trainer | None = None
        self._step = 0

    def fits(self, line: PreparedLine) -> bool:
        """Whether it has enough frames for its text."""
        target = self._average.labels.encode(line.text)
        frames = -(-line.pixels.shape[1] // self._average.spec.frame_width)
        return bool(target) and frames_needed(target or []) <= frames

    def take(
        self, lines: Sequence[PreparedLine], passages: Sequence[str], pen_ratio: float, seed: int
    ) -> int:
        """Learn from these from now on, beside pen lines. Return the steps of one pass over them."""
        spec, labels, earlier = self._average.spec, self._average.labels, self._trainer
        text = PenText(passages, labels)
        self._trainer, self._step = (
            Trainer(
                _for_adaptation(spec),
                labels,
                _InMemory(lines, spec.image),
                Run(seed),
                earlier.model if earlier else self._average,
                synthetic=PenLines(text, pen_ratio) if text.has_words() else None,
            ),
            0,
        )
        for old, new in zip(earlier.optimisers if earlier else (), self._trainer.optimisers, strict=False):
            new.load_state_dict(old.state_dict())
        return self._trainer.batches.per_epoch

    def step(self, progress: float) -> None:
        assert self._trainer
        with quiet("satr.image"):  # an odd pen line is none of the user's concern
            self._trainer.step(self._step, progress)
        self._step += 1
        _move_towards(self._average, self._trainer.model, 1 / _STEPS_AVERAGED)

    def save(self, is_final: bool = False) -> None:
        """At the end the learning rate has fallen to zero, so the last weights need no averaging."""
        learnt = self._trainer.model if is_final and self._trainer else self._average
        saved = deepcopy(self._start)
        _move_towards(saved, learnt, 1 - self._start_share)
        saved.save(self._directory)


def _move_towards(model: OpticalModel, target: OpticalModel, share: float) -> None:
    targets = target.network.state_dict()
    for name, weights in model.network.state_dict().items():
        if weights.is_floating_point():
            weights.lerp_(targets[name], share)


def _stretched(spec: Spec, more: float) -> Spec:
    old = spec.reading.stretch
    return replace(spec, reading=replace(spec.reading, stretch=max(min(old + more, _MOST_STRETCH), old)))


def _for_adaptation(spec: Spec) -> Spec:
    """Few lines are seen many times, so there is more dropout wherever there was any."""
    layers = tuple(
        replace(layer, dropout=max(layer.dropout, _DROPOUT))
        if isinstance(layer, Lstm) and layer.dropout
        else layer
        for layer in spec.layers
    )
    output = replace(spec.output, dropout=max(spec.output.dropout, _DROPOUT))
    return replace(spec, layers=layers, output=output, training=_TRAINING)


class _InMemory(LineCache):
    def __init__(self, lines: Sequence[PreparedLine], preparation: Preparation) -> None:
        self.path, self.preparation, self._lines = Path("the inputs"), preparation, lines
        self.keys, self.texts = [line.name for line in lines], [line.text for line in lines]
        self.widths = np.array([line.pixels.shape[1] for line in lines])

    def __getitem__(self, line: int) -> Pixels:
        return self._lines[line].pixels
