"""Training the hybrid's LSTM on a forced alignment, frame by frame or by MMI."""

import hashlib
import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import cross_entropy
from torch.optim import AdamW, Optimizer

from satr.base.errors import SatrError
from satr.base.progress import Progress, track
from satr.hmm.alignment import UnalignedError, align_scores
from satr.hmm.hybrid import Lstm, Shape
from satr.hmm.mmi import Mmi, visits
from satr.hmm.model import Hmm
from satr.hmm.pieces import PIECE, distorted_pieces, plain_pieces
from satr.hmm.statistics import UNALIGNED, Lines
from satr.hmm.storage import Floats, Ints
from satr.optical import _native
from satr.optical.isa import has_fast_bfloat16
from satr.optical.spec import Training
from satr.train.checkpoint import Checkpoint, TrainingState, Validation
from satr.train.model import best_device
from satr.train.optimisers import Muon, learning_rate, updates

logger = logging.getLogger(__name__)

_HELD_OUT = 10  # every tenth line
_TRAINING = Training(learning_rate=0.008, weight_decay=0.05, batch_size=24)
_MINUTES_BETWEEN_SAVES = 2
_RATE_AFTER_A_START = 0.4  # as a share of the first
_ALPHA = 0.7  # the exponent of the priors, in aligning and in MMI
_MMI_SCALE = 0.6  # of the scores, against the bigram
_FRAME_LOSS = 0.1  # its weight beside MMI, which by itself would let the states drift from their ink


@dataclass(frozen=True)
class Run:
    epochs: float
    minutes: float | None  # in place of the epochs
    seed: int
    distortion: float = 0.0
    mmi: bool = False  # train on sequences of states, and only a little on frames


class Trainer:
    def __init__(
        self, model: Hmm, lines: Lines, alignment: Ints, shape: Shape, run: Run, start: Lstm | None = None
    ) -> None:
        """`start` is of the same shape, and was trained on the same model with no contexts."""
        _native.keep_freed_memory()
        torch.manual_seed(run.seed)
        self._run, self._features, self._device = run, lines.features, best_device()
        self._targets, self._trained, self._held_out = _targets(model, lines, alignment)
        if run.distortion and lines.features.strip is None:
            logger.warning(f"{lines.features.path}: holds no images, so the lines are not distorted.")
        self._in_bfloat16 = self._device.type == "cpu" and has_fast_bfloat16()
        self._mmi = Mmi(self._targets[self._trained], len(model.mixtures), self._device) if run.mmi else None
        self._batches = lru_cache(1)(self._plan_epoch)

        self.network = Lstm(shape, lines.features.extractor.dimensions, len(model.mixtures)).to(self._device)
        frames = np.bincount(self._targets[self._trained], minlength=len(model.mixtures)) + 1
        self.network.log_priors.copy_(torch.from_numpy(np.log(frames / frames.sum())))
        self.network.output.bias.data.copy_(self.network.log_priors)
        self._share_of_rate = _RATE_AFTER_A_START if start else 1.0
        if start:
            _take_over(self.network, start, torch.from_numpy(model.tying.slots).long())
        hidden = [p for p in self.network.parameters() if p.ndim == 2 and p is not self.network.output.weight]
        others = [self.network.output.weight, *(p for p in self.network.parameters() if p.ndim == 1)]
        dtype, decay = torch.bfloat16 if self._in_bfloat16 else torch.float32, _TRAINING.weight_decay
        self._optimisers: list[Optimizer] = [
            Muon(hidden, 0, _TRAINING.momentum, decay, dtype),
            AdamW(others, 0, (0.9, 0.99), weight_decay=decay, fused=True),
        ]
        settings = repr((shape, run)).encode() + model.extractor.projection.tobytes()
        settings += start.output.bias.numpy(force=True).tobytes() if start else b""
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
                state.loss += self._step(self._batches(epoch)[position], state.step, progress())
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

    def _step(self, starts: np.ndarray, step: int, progress: float) -> float:
        if self._run.distortion and self._features.strip is not None:
            random = np.random.default_rng([self._run.seed, step, 1])
            features, places = distorted_pieces(
                self._features, self._trained, starts, self._run.distortion, random
            )
        else:
            features, places = plain_pieces(self._features, self._trained, starts)
        self.network.zero_grad()
        logits, targets = self._logits_and_targets(features, self._trained.take(places, mode="wrap"))
        loss = cross_entropy(logits, targets)
        if self._mmi:
            torch.autograd.backward(
                [_FRAME_LOSS * loss, logits], [None, self._by_mmi(self._mmi, logits, places)]
            )
        else:
            loss.backward()
        for update in updates(self._optimisers, self._share_of_rate * learning_rate(_TRAINING, progress)):
            update()
        return loss.item()

    @torch.no_grad()
    def _by_mmi(self, mmi: Mmi, logits: Tensor, places: np.ndarray) -> Tensor:
        """The gradient. A piece that was squeezed may have no frame of a state, but still has the state."""
        spans = (self._trained.take(np.arange(own[0], own[-1] + 1), mode="wrap") for own in places)
        scores = (logits - _ALPHA * self.network.log_priors).mul_(_MMI_SCALE).view(*places.shape, -1)
        gradient = mmi.gradient(scores, [visits(self._targets[span]) for span in spans])
        return gradient.view_as(logits).mul_(_MMI_SCALE / len(logits))

    @torch.no_grad()
    def _evaluate(self) -> tuple[float, float]:
        """The loss and the frame error, in percent, on the lines held out."""
        starts, sums = PIECE * np.arange(max(len(self._held_out) // PIECE, 1)), np.zeros(3)
        for pieces in np.array_split(starts, -(-len(starts) // _TRAINING.batch_size)):
            features, places = plain_pieces(self._features, self._held_out, pieces)
            logits, targets = self._logits_and_targets(features, self._held_out.take(places, mode="wrap"))
            wrong = (logits.argmax(1) != targets).sum().item()
            sums += cross_entropy(logits, targets, reduction="sum").item(), 100 * wrong, len(targets)
        return float(sums[0] / sums[2]), float(sums[1] / sums[2])

    def _logits_and_targets(self, features: Floats, frames: np.ndarray) -> tuple[Tensor, Tensor]:
        with torch.autocast("cpu", enabled=self._in_bfloat16):
            logits = self.network(torch.from_numpy(features).to(self._device))
        targets = torch.from_numpy(self._targets[frames]).to(self._device)
        return logits.flatten(0, 1).float(), targets.long().flatten()

    def _plan_epoch(self, epoch: int) -> list[np.ndarray]:
        """Where the pieces of each batch start. They are cut at other places in each epoch."""
        random, pieces = np.random.default_rng([self._run.seed, epoch]), -(-len(self._trained) // PIECE)
        starts = random.integers(PIECE) + PIECE * random.permutation(pieces)
        return np.array_split(starts, -(-pieces // _TRAINING.batch_size))


def load_start(directory: Path, model: Hmm, lines: Lines, shape: Shape) -> Lstm:
    """The LSTM of a hybrid that one for `model` can start from."""
    earlier = Hmm.load(directory)
    lines.features.require_extractor(earlier.extractor.before_lda)
    network = Lstm.load(directory, earlier)
    has_contexts = len(earlier.tying.mixtures) > len(earlier.labels)
    if network.shape != shape or has_contexts or not np.array_equal(earlier.lengths, model.lengths):
        way_out = "Name a hybrid of the same sizes, that was trained on this model's states with no contexts."
        raise SatrError(directory, "has other layers or other states.", way_out)
    return network


@torch.inference_mode()
def realigned(network: Lstm, model: Hmm, lines: Lines, alignment: Ints) -> Ints:
    """The lines of `alignment`, as the hybrid aligns them. One that it cannot align stays as it was."""
    features, new = lines.features, alignment.copy()
    aligned = np.flatnonzero(alignment[features.first[:-1]] != UNALIGNED)
    by_length = aligned[np.diff(features.first)[aligned].argsort()]
    batches = np.array_split(by_length, -(-len(aligned) // _TRAINING.batch_size))
    for batch in track(batches, "Aligning", len(batches)):
        # The last frame is empty paper, and so is the best padding.
        frames = np.arange(len(features[batch[-1]]))
        padded = np.array([features[line].take(frames, 0, mode="clip") for line in batch])
        logits = network(torch.from_numpy(padded).to(network.log_priors)) - _ALPHA * network.log_priors
        for line, scores in zip(batch, logits.cpu().numpy(), strict=True):
            path = new[features.span(line)]
            with suppress(UnalignedError):
                path[:] = align_scores(scores[: len(path)], model.chain(lines.spelling(line) or []))
    return new


def _take_over(network: Lstm, start: Lstm, slots: Tensor) -> None:
    """Each state in context begins as its state with none, with its share of that one's frames."""
    weights = start.state_dict() | {"log_priors": network.log_priors}
    weights["output.weight"] = weights["output.weight"][slots]
    weights["output.bias"] = (weights["output.bias"] - start.log_priors)[slots] + network.log_priors
    network.load_state_dict(weights)


def _targets(model: Hmm, lines: Lines, alignment: Ints) -> tuple[Ints, np.ndarray, np.ndarray]:
    """Each frame's mixture, and which frames are trained on and which held out."""
    targets, is_held_out = np.full(len(alignment), UNALIGNED, np.int32), np.zeros(len(alignment), bool)
    for number, (line, chain, path) in enumerate(lines.along(model, alignment)):
        targets[lines.features.span(line)] = chain.mixtures[path]
        is_held_out[lines.features.span(line)] = number % _HELD_OUT == 1
    if not is_held_out.any():
        raise SatrError(lines.features.path, "has too few aligned lines to hold any out.", "Train on more.")
    return targets, np.flatnonzero((targets != UNALIGNED) & ~is_held_out), np.flatnonzero(is_held_out)
