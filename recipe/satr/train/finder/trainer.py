"""The loop that trains a line finder for a given time."""

import logging
import time
import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from random import Random

import numpy as np
import torch
from PIL import Image
from torch import Tensor

from satr.base.arrays import Arrays, write_arrays
from satr.base.errors import SatrError
from satr.base.progress import Progress
from satr.data.datadir import read_data_dir
from satr.image.opening import open_image
from satr.layout.network import FILE, Network
from satr.optical import _native
from satr.optical.isa import has_fast_bfloat16
from satr.synth.pages import Hand, pen_hand, scanned_hand
from satr.train.checkpoint import Checkpoint
from satr.train.finder.examples import Examples
from satr.train.finder.network import TrainableNetwork, losses
from satr.train.finder.real_pages import read_pages
from satr.train.optimisers import Muon, updates

log = logging.getLogger(__name__)

_CROPS = 6  # in a batch
_CROP_SHAPES = (192, 384), (192, 384), (256, 288)
_HANDS_A_MINUTE, _MOST_HANDS = 50, 800  # of each kind
_MINUTES_BETWEEN_CHECKPOINTS = 1


@dataclass(frozen=True)
class Run:
    pages: Sequence[Path]
    lines: Sequence[Path]
    blanks: Sequence[Path]
    minutes: float
    learning_rate: float
    seed: int = 1
    init_model: Path | None = None
    credits: Sequence[str] = ()


def train(run: Run, directory: Path) -> None:
    """A run that was stopped goes on from its last checkpoint."""
    _native.keep_freed_memory()
    torch.manual_seed(run.seed)
    initial = Network.load(run.init_model) if run.init_model else None
    network, dtype = TrainableNetwork(), torch.bfloat16 if has_fast_bfloat16() else torch.float32
    hidden = [p for name, p in network.named_parameters() if p.ndim > 1 and "output" not in name]
    others = [p for name, p in network.named_parameters() if p.ndim == 1 or "output" in name]
    optimisers = [
        Muon(hidden, run.learning_rate, 0.95, 0.03, dtype),
        torch.optim.AdamW(others, run.learning_rate, (0.9, 0.99), weight_decay=0, fused=True),
    ]
    real = [read_pages(path) for path in run.pages]
    # With pages that were added or corrected since, it is another run.
    digest = sum(zlib.crc32(page.owners.data) for pages in real for page in pages)
    checkpoint = Checkpoint(directory / "checkpoint.safetensors", f"{run} {digest}", network, optimisers)
    if is_resumed := checkpoint.resume():
        log.info(f"Going on from minute {checkpoint.state.minutes:.1f}.")
    state = checkpoint.state
    random = Random(f"{run.seed} {state.step}")
    examples = Examples(_hands(run, random), _blanks(run), real, random)
    if initial and not is_resumed:
        network.unfold(initial.weights, _batch(examples, 2 * _CROPS, random)[0])

    sums: Counter[str] = Counter()
    saved_minutes, saved_step = state.minutes, state.step
    with Progress("Training the line finder", run.minutes) as progress:
        while state.minutes < run.minutes:
            start, done = time.monotonic(), state.minutes / run.minutes
            rate = run.learning_rate * min((state.step + 1) / 50, 1, (1 - done) / 0.7)
            blocks, fine, coarse = _batch(examples, _CROPS, random)
            parts = losses(network(blocks.to(dtype)), fine, coarse)
            torch.stack(list(parts.values())).sum().backward()
            for update in updates(optimisers, rate):
                update()
            network.zero_grad()
            sums.update({name: part.item() for name, part in parts.items()})
            state.step += 1
            state.minutes += min(time.monotonic() - start, 5) / 60  # longer, and the machine was asleep
            progress.update(state.minutes)
            if state.minutes >= min(saved_minutes + _MINUTES_BETWEEN_CHECKPOINTS, run.minutes):
                means = ", ".join(
                    f"{name} {total / (state.step - saved_step):.3f}" for name, total in sums.items()
                )
                log.info(f"Minute {state.minutes:.1f}, step {state.step:,}. Losses: {means}.")
                _save(network.folded(), run, directory)
                checkpoint.save()
                saved_minutes, saved_step, sums = state.minutes, state.step, Counter()


def _hands(run: Run, random: Random) -> list[list[Hand]]:
    """Those of pen lines, and those of each data directory."""
    count = min(int(_HANDS_A_MINUTE * run.minutes) + 10, _MOST_HANDS)
    kinds = [[hand for _ in range(count) if (hand := pen_hand(random))]]
    for path in run.lines:
        lines, hands = read_data_dir(path), []
        for line in random.sample(lines, min(count, len(lines))):
            try:
                hands.append(scanned_hand(open_image(line.image)))
            except SatrError as error:
                log.warning(f"{error.place}: {error.cause}")
        if not any(hands):
            raise SatrError(path, "has no line of three words or more.", "Give other lines, or none.")
        kinds.append([hand for hand in hands if hand])
    return kinds


def _blanks(run: Run) -> list[Image.Image]:
    images = [open_image(path) for path in run.blanks]
    return [image.reduce(max(image.size) // 1200 + 1) for image in images]


def _batch(examples: Examples, count: int, random: Random) -> list[Tensor]:
    shape = random.choice(_CROP_SHAPES)
    crops = [examples.draw(*shape) for _ in range(count)]
    return [torch.from_numpy(np.stack(arrays, dtype=np.float32)) for arrays in zip(*crops, strict=True)]


def _save(arrays: Arrays, run: Run, directory: Path) -> None:
    halves = {name: array.astype(np.float16) if array.ndim > 1 else array for name, array in arrays.items()}
    write_arrays(directory / FILE, halves, {"credits": list(run.credits)})
