"""The hard rival: a light CNN + BiLSTM, with everything of ours but the 2D-LSTM.

It has our images, distortion, convolutions, loss, optimiser, schedule and threads. Its LSTMs are torch's.
training_speed.py runs it with the arguments of `satr train`. It writes one file of weights.
"""

import argparse
import time
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import torch
from torch import nn

from satr.data.cache import LineCache
from satr.decode.greedy import greedy_text
from satr.optical.reader import NetworkReader
from satr.optical.spec import Conv, Lstm, Spec
from satr.scoring.counts import character_errors, total
from satr.script.labelset import LabelSet
from satr.train import network
from satr.train.batch_norm import batch_norm
from satr.train.convolution import linear
from satr.train.trainer import Run, Trainer

CHECKS = 4
LAYERS = (
    Conv(16, (4, 4), (2, 2)),
    Conv(32, stride=(2, 2)),
    Conv(64, stride=(2, 2)),
    Conv(64),
    Conv(96, stride=(2, 1)),
    Conv(160, stride=(3, 1)),
    Lstm(128, dropout=0.1),
    Lstm(96, dropout=0.1),
)


class BiLstm(nn.Module):
    """Residual, like ours, over the one row that the convolutions leave."""

    def __init__(self, channels, spec):
        super().__init__()
        self.channels, self.dropout = channels, spec.dropout
        self.lstm = nn.LSTM(channels, spec.cells, bidirectional=True)
        self.projection, self.norm = nn.Linear(2 * spec.cells, channels, bias=False), nn.BatchNorm2d(channels)
        for bias in self.lstm.bias_hh_l0, self.lstm.bias_hh_l0_reverse:
            bias.data[spec.cells : 2 * spec.cells] += 1  # the forget gate

    def forward(self, x, widths, mode):
        with torch.autocast("cpu", enabled=x.dtype == torch.bfloat16):
            y = self.lstm(x[:, 0].transpose(0, 1))[0].transpose(0, 1)[:, None]
        y = network._dropout(y, self.dropout, self.training, mode)
        return x + batch_norm(self.norm, linear(self.projection, y, mode), relu=False)


def greedy_cer(model, lines):
    @torch.no_grad()
    def forward(images, widths):
        """One line at a time, since the LSTM would read a batch's padding."""
        output = np.zeros((len(images), model.network.frames(images.shape[2]), len(model.labels)), np.float32)
        for image, width, frames in zip(images, widths, output, strict=True):
            own = model.network(torch.from_numpy(image[None, :, :width]), torch.tensor([width]))[0]
            frames[: len(own)] = own
        return output

    model.network.eval()
    with torch.backends.mkldnn.flags(enabled=False, allow_tf32=None):  # it compiles for each width
        posteriors = NetworkReader(model.spec, model.labels, forward).log_posteriors(
            map(lines.__getitem__, range(len(lines)))
        )
        texts = [greedy_text(frames, model.labels) for frames in posteriors]
    return total(list(map(character_errors, lines.texts, texts))).rate


def rival_trainer(network_file, labels_file, lines):
    spec, labels = replace(Spec.read(network_file), layers=LAYERS), LabelSet.read(labels_file)
    with patch.dict(network._MODULES, {Lstm: BiLstm}):
        return Trainer(spec, labels, LineCache(lines), Run())


def train(trainer, minutes):
    """The minutes, the epoch and the weights, at even intervals."""
    step, started = 0, time.monotonic()
    for check in range(1, CHECKS + 1):
        while (spent := (time.monotonic() - started) / 60) < minutes * check / CHECKS:
            trainer.step(step, spent / minutes)
            step += 1
        yield spent, step / trainer.batches.per_epoch, deepcopy(trainer.model.network.state_dict())


def rival_checks(network_file, labels_file, cache, out):
    """The minutes, the epoch and the CER. Reading `dev` is slow, and so it waits until the race is over."""
    model, dev = rival_trainer(network_file, labels_file, cache / "train").model, LineCache(cache / "dev")
    for minutes, epoch, weights in torch.load(out):
        model.network.load_state_dict(weights)
        yield minutes, epoch, greedy_cer(model, dev)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    for name in "--network", "--labels", "train", "dev", "out":
        parser.add_argument(name, type=Path)
    parser.add_argument("--minutes", type=float)
    options = parser.parse_args()
    trainer = rival_trainer(options.network, options.labels, options.train)
    torch.save(list(train(trainer, options.minutes)), options.out)
