"""Training the hybrid's LSTM on a forced alignment, frame by frame."""

import hashlib
import logging
import time
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.optim import AdamW, Optimizer

from satr.base.errors import SatrError
from satr.base.progress import Progress
from satr.hmm.hybrid import Lstm, Shape
from satr.hmm.model import Hmm
from satr.hmm.statistics import UNALIGNED, Lines
from satr.hmm.storage import Ints
from satr.optical import _native
from satr.optical.isa import has_fast_bfloat16
from satr.optical.spec import Training
from satr.train.checkpoint import Checkpoint, TrainingState, Validation
from satr.train.model import best_device
from satr.train.optimisers import Muon, learning_rate

logger = logging.getLogger(__name__)

_HELD_OUT = 10  # every tenth line
_PIECE = 128  # frames: the lines are laid end to end and cut, so that no batch has padding
_TRAINING = Training(learning_rate=0.008, weight_decay=0.05, batch_size=16)
_MINUTES_BETWEEN_SAVES = 2


@dataclass(frozen=True)
class Run:
    epochs: float
    minutes: float | None  # in place of the epochs
    seed: int


class Trainer:
    def __init__(self, model: Hmm, lines: Lines, alignment: Ints, shape: Shape, run: Run) -> None:
        _native.keep_freed_memory()
        torch.manual_seed(run.seed)
        self._run, self._features, self._device = run, lines.features.values, best_device()
        self._targets, self._trained, self._held_out = _targets(model, lines, alignment)
        self._in_bfloat16 = self._device.type == "cpu" and has_fast_bfloat16()
        self._batches = lru_cache(1)(self._plan_epoch)

        self.network = Lstm(shape, model.extractor.dimensions, len(model.mixtures)).to(self._device)
        frames = np.bincount(self._targets[self._trained], minlength=len(model.mixtures)) + 1
        self.network.log_priors.copy_(torch.from_numpy(np.log(frames / frames.sum())))
        self.network.output.bias.data.copy_(self.network.log_priors)
        hidden = [p for p in self.network.parameters() if p.ndim == 2 and p is not self.network.output.weight]
        others = [self.network.output.weight, *(p for p in self.network.parameters() if p.ndim == 1)]
        dtype, decay = torch.bfloat16 if self._in_bfloat16 else torch.float32, _TRAINING.weight_decay
        self._optimisers: list[Optimizer] = [
            Muon(hidden, 0, _TRAINING.momentum, decay, dtype),
            AdamW(others, 0, (0.9, 0.99), weight_decay=decay, fused=True),
        ]
        settings = repr((shape, run)).encode() + model.extractor.projection.tobytes()
        self._digest = hashlib.sha256(settings + self._targets.tobytes()).hexdigest()

    def train(self, checkpoint_path: Path) -> list[dict[str, float]]:
        """Go on from the checkpoint, if it is this run's. Returns how things stood after each epoch."""
        saved = Checkpoint(checkpoint_path, self._digest, self.network, self._optimisers)
        if saved.resume():
            logger.info(f"Going on from step {saved.state.step:,}.")
        per_epoch, saved_at = len(self._batches(0)), saved.state.minutes
        started = time.monotonic() - 60 * saved.state.minutes

        def progress() -> float:
            state, run = saved.state, self._run
            return state.minutes / run.minutes if run.minutes else state.step / per_epoch / run.epochs

        with Progress("Training", 1) as bar:
            while progress() < 1:
                state = saved.state
                epoch, position = divmod(state.step, per_epoch)
                state.loss += self._step(self._batches(epoch)[position], progress())
                state.step, state.minutes = state.step + 1, (time.monotonic() - started) / 60
                if position + 1 == per_epoch or progress() >= 1:
                    epochs, (loss, error) = state.step / per_epoch, self._evaluate()
                    logger.info(f"epoch {epochs:.1f}, {state.minutes:.1f} min: frame error {error:.2f}")
                    trained_loss = state.loss / (position + 1)
                    saved.history.append(
                        Validation(state.step, epochs, state.minutes, 0, trained_loss, loss, error)
                    )
                    saved.state = TrainingState(state.step, state.minutes)
                if state.minutes > saved_at + _MINUTES_BETWEEN_SAVES:
                    saved.save()
                    saved_at = state.minutes
                bar.update(progress())
        return [
            {
                "epoch": c.epoch,
                "train_loss": c.train_loss,
                "held_out_loss": c.dev_loss,
                "frame_error": c.dev_cer,
            }
            for c in saved.history
        ]

    def _step(self, pieces: np.ndarray, progress: float) -> float:
        self.network.zero_grad()
        (loss := cross_entropy(*self._logits_and_targets(self._trained, pieces))).backward()
        for optimiser in self._optimisers:
            optimiser.param_groups[0]["lr"] = learning_rate(_TRAINING, progress)
            optimiser.step()
        return loss.item()

    @torch.no_grad()
    def _evaluate(self) -> tuple[float, float]:
        """The loss and the frame error, in percent, on the lines held out."""
        starts, sums = _PIECE * np.arange(max(len(self._held_out) // _PIECE, 1)), np.zeros(3)
        for pieces in np.array_split(starts, -(-len(starts) // _TRAINING.batch_size)):
            logits, targets = self._logits_and_targets(self._held_out, pieces)
            wrong = (logits.argmax(1) != targets).sum().item()
            sums += cross_entropy(logits, targets, reduction="sum").item(), 100 * wrong, len(targets)
        return float(sums[0] / sums[2]), float(sums[1] / sums[2])

    def _logits_and_targets(self, frames: np.ndarray, starts: np.ndarray) -> tuple[Tensor, Tensor]:
        taken = frames.take(starts[:, None] + np.arange(_PIECE), mode="wrap")
        with torch.autocast("cpu", enabled=self._in_bfloat16):
            logits = self.network(torch.from_numpy(self._features[taken]).to(self._device).float())
        return logits.flatten(0, 1).float(), torch.from_numpy(self._targets[taken]).to(
            self._device
        ).long().flatten()

    def _plan_epoch(self, epoch: int) -> list[np.ndarray]:
        """Where the pieces of each batch start. They are cut at other places in each epoch."""
        random, pieces = np.random.default_rng([self._run.seed, epoch]), -(-len(self._trained) // _PIECE)
        starts = random.integers(_PIECE) + _PIECE * random.permutation(pieces)
        return np.array_split(starts, -(-pieces // _TRAINING.batch_size))


def _targets(model: Hmm, lines: Lines, alignment: Ints) -> tuple[Ints, np.ndarray, np.ndarray]:
    """Each frame's mixture, and which frames are trained on and which held out."""
    targets, is_held_out = np.full(len(alignment), UNALIGNED, np.int32), np.zeros(len(alignment), bool)
    for number, (line, chain, path) in enumerate(lines.along(model, alignment)):
        targets[lines.features.span(line)] = chain.mixtures[path]
        is_held_out[lines.features.span(line)] = number % _HELD_OUT == 1
    if not is_held_out.any():
        raise SatrError(lines.features.path, "has too few aligned lines to hold any out.", "Train on more.")
    return targets, np.flatnonzero((targets != UNALIGNED) & ~is_held_out), np.flatnonzero(is_held_out)
