"""Training with CTC, within a number of minutes or of epochs, keeping what reads `dev` best."""

import hashlib
import json
import logging
import math
import shutil
import time
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record
from satr.base.progress import Progress
from satr.data.cache import LineCache
from satr.decode.greedy import greedy_text
from satr.optical import _native
from satr.optical.isa import has_fast_bfloat16, has_fast_int16
from satr.optical.spec import Spec
from satr.scoring.counts import character_errors, total
from satr.script.labelset import LabelSet
from satr.train.batches import Batch, Batches, frames_needed
from satr.train.checkpoint import Checkpoint, TrainingState, Validation
from satr.train.ctc import ctc_losses
from satr.train.distributed import ProcessGroup
from satr.train.kernels import Mode
from satr.train.model import OpticalModel, best_device
from satr.train.network import Network
from satr.train.optimisers import learning_rate, make_optimisers, updates
from satr.train.pen_batches import PenBatches, PenLines
from satr.train.transfer import spec_to_continue, start_from
from satr.train.workers import Workers

logger = logging.getLogger(__name__)

_VERSION = 1
_DEV_LINES = 1000  # more would cost time, and not change the choice
_LINES_FOR_EACH_DEV_LINE = 40  # between checks, which keeps their cost small
_MINUTES_BETWEEN_CHECKPOINTS = 1.0
_GRADIENT_NORM = 100.0  # a line's, at most


@dataclass(frozen=True)
class Run:
    """What varies between runs of one spec. With neither `minutes` nor `epochs`, the spec's epochs hold."""

    seed: int = 1
    minutes: float | None = None
    epochs: float | None = None
    part: tuple[int, int] = (1, 1)  # the k-th of n disjoint subsets of the lines


class Trainer:
    def __init__(
        self,
        spec: Spec,
        labels: LabelSet,
        lines: LineCache,
        run: Run,
        initial: OpticalModel | None = None,
        team: ProcessGroup = ProcessGroup(),  # noqa: B008
        synthetic: LineCache | PenLines | None = None,
    ) -> None:
        _native.keep_freed_memory()
        if initial:
            spec = spec_to_continue(initial, spec, lines)
        torch.manual_seed(run.seed)
        self.run, self.training, self.device, self.group = run, spec.training, best_device(), team
        in_halves = team.all_have(self.device.type == "cpu" and has_fast_bfloat16())
        self.dtype = torch.bfloat16 if in_halves else torch.float32
        self._in_integers = self.device.type == "cpu" and has_fast_int16()
        # The same shuffle for every seed, or the parts would overlap.
        part = np.random.default_rng(0).permutation(len(lines))[run.part[0] - 1 :: run.part[1]].tolist()
        network = Network(spec, len(labels))
        common = lines, sorted(part), labels, network.frame_width, spec.training, run.seed, team
        self.batches = (
            PenBatches(*common, synthetic, spec.input)
            if isinstance(synthetic, PenLines)
            else Batches(*common, synthetic, spec.input)
        )
        self.model = OpticalModel(spec, labels, network.to(self.device))
        self._sources = [lines, synthetic] if synthetic else [lines]
        for source in self._sources:
            if isinstance(source, LineCache):
                self.model.require_preparation_of(source)
        if initial:
            start_from(initial, self.model)
        else:
            some = self.batches.lines[:: len(self.batches.lines) // 200 + 1]
            sample = np.hstack([spec.input.of(lines[i]) for i in some])
            network.pixel_mean.fill_(sample.mean())
            network.pixel_deviation.fill_(sample.std())
        self.optimisers = make_optimisers(network, spec.training, self.dtype)
        self._weights, self._workers = list(network.parameters()), Workers(self.device)
        # The others share its weights, and keep their batch norm statistics to themselves.
        twins = (deepcopy(network, {id(w): w for w in self._weights}) for _ in range(len(self._workers) - 1))
        self._networks = [network, *twins]
        self._batch = lru_cache(1)(self.batches.__getitem__)

    def step(self, step: int, progress: float) -> tuple[float, Batch]:
        """Learn from one batch, and return its summed loss."""
        batch = self._batch(step).stretched(self.training.stretch(progress), self.model.network.frame_width)
        shares = enumerate(batch.split(len(self._workers)))
        tasks = (partial(self._gradients, step, k, share, len(batch.widths)) for k, share in shares)
        # Whichever worker is free first makes the next batch.
        *results, _ = self._workers.run(*tasks, partial(self._batch, step + 1))
        losses, gradients = zip(*results, strict=True)
        self._workers.run(partial(self._set_gradients, gradients, step))
        self._workers.run(*updates(self.optimisers, learning_rate(self.training, progress)))
        self.group.follow_leader(self.model.network.parameters())
        return sum(losses), batch

    def _gradients(self, step: int, k: int, share: Batch, lines: int) -> tuple[float, Sequence[Tensor]]:
        """The summed loss of the k-th share of a batch of `lines`, and its part of the mean's gradient."""
        network = self._networks[k].train()
        seed = 1_000_003 * self.run.seed + step * self.group.size + self.group.rank + (k << 31)
        strength = self.training.strength(step // self.batches.per_epoch)
        mode = Mode(self._in_integers, torch.Generator().manual_seed(seed), strength)
        before, after = network.features(share.images.to(self.device), share.widths, self.dtype, mode)
        texts = -(-share.widths // network.frame_width), share.targets, share.target_lengths
        loss = objective = ctc_losses(network.read(after, mode), *texts).sum()
        if (weight := self.training.intermediate_loss) and before.shape == after.shape:
            objective = loss + weight * ctc_losses(network.read(before, mode), *texts).sum()
        return loss.item(), torch.autograd.grad(objective / lines, self._weights)

    def _set_gradients(self, shares: Sequence[Sequence[Tensor]], step: int) -> None:
        for weight, first, *others in zip(self._weights, *shares, strict=True):
            weight.grad = sum(others, first).contiguous()
        self.group.average_gradients(self._weights)
        if not torch.nn.utils.clip_grad_norm_(self._weights, _GRADIENT_NORM, foreach=True).isfinite():
            raise SatrError(f"step {step + 1}", "training diverged.", "Lower the network's learning_rate.")

    def train(self, dev: LineCache, directory: Path) -> None:
        """Write the best model to `directory`. Until the end, an earlier one there is left alone."""
        self.model.require_preparation_of(dev)
        digest, record, unfinished = self._digest(dev), directory / "training.json", directory / "unfinished"
        with suppress(SatrError):
            if read_record(record, _VERSION, "").get("digest") == digest and OpticalModel.load(directory):
                logger.info(f"{directory} was trained on just these lines, with these options.")
                return
        weights = sum(parameter.numel() for parameter in self.model.network.parameters())
        more = f" and {self.batches.synthetic:,} synthetic ones" if self.batches.synthetic else ""
        team = f"by {self.group.size} processes " if self.group.size > 1 else ""
        numbers = "int16" if self._in_integers else str(self.dtype).removeprefix("torch.")
        logger.info(
            f"Training {weights:,} weights on {len(self.batches.lines):,} lines{more}, {team}"
            f"on {self.device} in {numbers}.\n{self.run}\n{self.training}"
        )
        checkpoint = Checkpoint(unfinished / "checkpoint", digest, self.model.network, self.optimisers)
        history = self._run_schedule(dev, checkpoint)
        if not self.group.leads:
            return

        record.unlink(missing_ok=True)
        OpticalModel.load(unfinished).save(directory)
        fields = {"digest": digest, "run": asdict(self.run), "checks": [asdict(check) for check in history]}
        write_record(record, _VERSION, fields)
        shutil.rmtree(unfinished)
        best = _best(history)
        why = f"No better for {self.training.patience} checks. " if self._has_stalled(history) else ""
        logger.info(f"{why}Kept the model of epoch {best.epoch:.1f}: dev CER {best.dev_cer:.2f}.")

    def _run_schedule(self, dev: LineCache, checkpoint: Checkpoint) -> list[Validation]:
        """Go on from the checkpoint, if it is this run's. The best model so far is kept beside it."""
        if checkpoint.resume():
            logger.info(f"Going on from step {checkpoint.state.step:,}.")
        history, state = checkpoint.history, checkpoint.state
        started, saved = time.monotonic() - 60 * state.minutes, state.minutes
        lines_between = _LINES_FOR_EACH_DEV_LINE * min(max(len(dev), 50), _DEV_LINES)

        with Progress("Training", 1) if self.group.leads else nullcontext() as bar:
            while not history or (self._progress(state) < 1 and not self._has_stalled(history)):
                loss, batch = self.step(state.step, self._progress(state))
                lines, state.minutes = self.group.agree(len(batch.widths), (time.monotonic() - started) / 60)
                state.step, state.lines = state.step + 1, state.lines + int(lines) * self.group.size
                state.loss, state.labels = state.loss + loss, state.labels + len(batch.targets)
                if is_due := state.lines >= lines_between or self._progress(state) == 1:
                    self._check(dev, checkpoint)
                if self.group.leads and (is_due or state.minutes - saved >= _MINUTES_BETWEEN_CHECKPOINTS):
                    checkpoint.save()
                    saved = state.minutes
                if bar:
                    bar.update(self._progress(state))
        return history

    def _progress(self, state: TrainingState) -> float:
        epochs = self.run.epochs or (math.inf if self.run.minutes else self.training.epochs)
        by_steps = state.step / self.batches.per_epoch / epochs
        return min(max(by_steps, state.minutes / (self.run.minutes or math.inf)), 1)

    def _check(self, dev: LineCache, checkpoint: Checkpoint) -> None:
        history, state = checkpoint.history, checkpoint.state
        seconds = 60 * (state.minutes - (history[-1].minutes if history else 0))
        place = (
            state.step,
            state.step / self.batches.per_epoch,
            state.minutes,
            state.lines / max(seconds, 1e-3),
        )
        on_dev = self.group.agree(*self._evaluate(dev) if self.group.leads else (0, 0))
        history.append(check := Validation(*place, state.loss / state.labels, *on_dev))
        state.loss, state.lines, state.labels = 0.0, 0, 0
        logger.info(_describe(check))
        if self.group.leads and _best(history) is check:
            if len(history) == 1 and not checkpoint.is_on_disk:
                checkpoint.path.unlink(missing_ok=True)  # another run's, whose best model goes now
            self.model.save(checkpoint.path.parent)

    def _digest(self, dev: LineCache) -> str:
        """Of all that decides the result. It is taken before the first step."""
        settings = self.model.spec.tables(), asdict(self.run), self.model.labels.digest
        digest = hashlib.sha256(json.dumps([settings, *(c.digest for c in (*self._sources, dev))]).encode())
        digest.update(bytes(self.group.size - 1))
        for tensor in self.model.network.state_dict().values():
            digest.update(tensor.cpu().numpy().tobytes())
        return digest.hexdigest()

    def _has_stalled(self, history: list[Validation]) -> bool:
        # The loss counts too, since it falls long before the first letter is right.
        last_gain = max(history.index(_best(history)), int(np.argmin([check.dev_loss for check in history])))
        return len(history) - 1 - last_gain >= self.training.patience

    def _evaluate(self, dev: LineCache) -> tuple[float, float]:
        """The loss for each label, and the greedy CER."""
        lines = range(0, len(dev), -(-len(dev) // _DEV_LINES))
        errors, loss, count = [], 0.0, 0
        for line, frames in zip(lines, self.model.log_posteriors(dev[i] for i in lines), strict=True):
            errors.append(character_errors(dev.texts[line], greedy_text(frames, self.model.labels)))
            target = self.model.labels.encode(dev.texts[line])
            if target and frames_needed(target) <= len(frames):
                lengths = torch.tensor(len(frames)), torch.tensor(len(target))
                loss += ctc_loss(
                    torch.from_numpy(frames), torch.tensor(target), *lengths, reduction="sum"
                ).item()
                count += len(target)
        return loss / max(count, 1), total(errors).rate


def _best(history: list[Validation]) -> Validation:
    return min(history, key=lambda check: (check.dev_cer, check.dev_loss))


def _describe(check: Validation) -> str:
    return (
        f"epoch {check.epoch:.1f}, {check.minutes:.1f} min, {check.lines_per_second:.0f} lines/s: "
        f"loss {check.train_loss:.3f}, on dev {check.dev_loss:.3f}, CER {check.dev_cer:.2f}"
    )
