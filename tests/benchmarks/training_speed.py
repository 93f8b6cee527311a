"""Greedy CER against minutes of training: ours, an earlier release's, and a tuned CNN + BiLSTM's.

Usage: python tests/benchmarks/training_speed.py WORK_DIR RELEASE_VENV OUT_DIR [options]

WORK_DIR has passed stage 1. The release prepares its own lines, and trains its default network. All runs
start together, and take turns of a few seconds. Each fits its whole schedule into the race, of which its
minutes are a share, so only the end of a curve shows what that time can reach. The CER is that of `dev`.
OUT_DIR gets the models, the figures and a plot, which needs matplotlib.
"""

import argparse
import json
import subprocess
import sys
from operator import itemgetter
from pathlib import Path
from statistics import harmonic_mean
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from products import products_in_a_column
from rival import rival_checks
from turns import in_turns

from satr.data.cache import LineCache
from satr.optical.stored import StoredModel

OURS, RELEASE, RIVAL = "satr", "satr, the earlier release", "CNN + BiLSTM"
COLOURS = {OURS: "#1f5fa8", RIVAL: "#d9730d", RELEASE: "#777777"}
HERE = Path(__file__).absolute().parent
ROUND_SECONDS = 10
PEAK_SHARE = 0.015  # of the race, in which the CPU's peak is timed


class Runner(NamedTuple):
    name: str
    minutes: float
    program: list
    network: Path
    cache: Path
    model: Path

    def command(self, race_minutes):
        settings = "--minutes", race_minutes, "--network", self.network
        labels = "--labels", options.work / "data/labels.txt"
        return [*self.program, *settings, *labels, self.cache / "train", self.cache / "dev", self.model]

    def curve(self, race_minutes):
        """Its own minutes, the epoch and the CER at each check."""
        if self.name == RIVAL:
            checks = rival_checks(self.network, options.work / "data/labels.txt", self.cache, self.model)
        else:
            record = json.loads((self.model / "training.json").read_text())
            checks = map(itemgetter("minutes", "epoch", "dev_cer"), record["checks"])
        return [(minutes * self.minutes / race_minutes, epoch, cer) for minutes, epoch, cer in checks]


def runners():
    satr, cache = options.release / "bin/satr", options.out / "cache"
    (network,) = options.release.glob("lib/*/site-packages/satr/recipe/conf/networks/lstm.toml")
    for name in "train", "dev":
        subprocess.run(
            [satr, "cache", "--network", network, options.work / "data" / name, cache / name], check=True
        )
    yield Runner(RELEASE, options.release_minutes, [satr, "train"], network, cache, options.out / "release")
    ours, theirs = [Path(sys.executable).with_name("satr"), "train"], [sys.executable, HERE / "rival.py"]
    common = options.network, options.work / "cache"
    for minutes in options.minutes:
        yield Runner(OURS, minutes, ours, *common, options.out / f"satr_{minutes:g}")
    for minutes in options.rival_minutes:
        yield Runner(RIVAL, minutes, theirs, *common, options.out / f"rival_{minutes:g}")


def race(runners):
    """The length of the race in minutes, the seconds of each whole command, and the peak."""
    minutes, peak = sum(runner.minutes for runner in runners) / (1 - PEAK_SHARE), options.out / "peak"
    timing = [sys.executable, HERE / "products.py", 60 * minutes, peak]
    commands = [*(runner.command(minutes) for runner in runners), timing]
    shares = [*(runner.minutes / minutes for runner in runners), PEAK_SHARE]
    *seconds, _ = in_turns(commands, [ROUND_SECONDS * share for share in shares])
    return minutes, seconds, float(peak.read_text())


def report(runner, curve, seconds, peak):
    train, (minutes, epochs, _) = LineCache(runner.cache / "train"), curve[-1]
    print(
        f"{runner.name}: CER {min(cer for *_, cer in curve):.2f} after {minutes:.1f} minutes and "
        f"{epochs:.1f} epochs, at {epochs * len(train) / minutes / 60:.0f} lines/s. "
        f"The whole command had {seconds / 60:.2f} minutes."
    )
    if runner.name == OURS:
        model = StoredModel.load(runner.model)
        # Narrow lines pass sooner, so more of them do.
        stretch = harmonic_mean(map(model.spec.training.stretch, np.linspace(0, 1, 100)))
        # Forward, and twice as many backward. Reading for the intermediate loss is left out.
        products = 3 * epochs * train.widths.sum() * sum(products_in_a_column(model, stretch))
        print(
            f"  That is {products / (60 * minutes) / peak:.0%} of {peak / 1e9:.0f} billion products a second."
        )


def plot(curves, path):
    axes = Figure(figsize=(7, 4), layout="constrained").subplots()
    for name, colour in COLOURS.items():
        own = [np.array(curve) for whose, curve in curves if whose == name]
        for curve in own:
            axes.plot(curve[:, 0], curve[:, 2], ":", color=colour, linewidth=1)
        ends = np.array(sorted(curve[-1].tolist() for curve in own))
        axes.plot(ends[:, 0], ends[:, 2], "o", color=colour, label=name)
    axes.set(xlabel="Minutes of training", ylabel="Greedy CER on dev, in percent", xlim=(0, None))
    axes.set_title("Dots are the ends of runs. Dotted lines are checks on the way.", fontsize="medium")
    axes.legend()
    axes.grid(alpha=0.3)
    axes.figure.savefig(path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in "work", "release", "out":
        parser.add_argument(name, type=Path)
    parser.add_argument("--network", type=Path, default=HERE.parents[1] / "conf/networks/lstm.toml")
    parser.add_argument("--minutes", type=float, nargs="+", default=[11.8, 8, 4])
    parser.add_argument("--rival-minutes", type=float, nargs="+", default=[8])
    parser.add_argument("--release-minutes", type=float, default=20)
    options = parser.parse_args()
    options.out.mkdir(parents=True)
    field = list(runners())
    race_minutes, seconds, peak = race(field)
    curves = [(runner.name, runner.curve(race_minutes)) for runner in field]
    (options.out / "curves.json").write_text(json.dumps(curves))
    for runner, (_, curve), own in zip(field, curves, seconds, strict=True):
        report(runner, curve, own, peak)
    plot(curves, options.out / "training.png")
