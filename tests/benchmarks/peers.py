"""satr against PyLaia and kraken: a line from a cold start, reading val from files, and lines/s in training.

Usage: python tests/benchmarks/peers.py WORK_DIR PYLAIA_VENV KRAKEN_VENV [--parts PART...] [--bundle DIR]

WORK_DIR is UHWR's, after stage 0. All three get the same files: lines 64 pixels high, without their empty
margins. satr reads with its shipped models, and with any --bundle. The peers read greedily, with their
default networks after one step of training, which are as quick as finished ones. Each tool trains its
default network.

Every figure is the mean clock time of whole commands. The tools take turns of a few seconds, each with all
cores, so that they meet the same drift of the machine. A peer is tried with several settings, and keeps its
quickest. kraken reads only a few lines, and its time is scaled up. Training is run on few lines and on many,
and the difference counts, so that starting and saving do not.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import count
from pathlib import Path
from statistics import mean

import numpy as np
from PIL import Image
from turns import timed_in_turns

from satr.base.parallel import usable_cores
from satr.data.datadir import read_data_dir, write_data_dir

CORES, FEW, TRIAL, TURN = usable_cores(), 2, 96, 8
NETWORK = Path(__file__).parents[2] / "conf/networks/lstm.toml"
numbers = count()


def scratch(suffix=""):
    return folder / f"{next(numbers)}{suffix}"


def listing(rows):
    (path := scratch(".txt")).write_text("".join(f"{row}\n" for row in rows))
    return path


class Command:
    """`is_whole` is given what a run has printed. Python keeps its bytecode, as it does after pip install."""

    def __init__(self, *words, is_whole=lambda printed: True, threads=CORES, unpacked=True):
        self.words, self.is_whole, self.threads, self.unpacked = words, is_whole, threads, unpacked
        self.logs = []

    def start(self):
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
        cache = folder / "cache" if self.unpacked else scratch()
        environment |= {"OMP_NUM_THREADS": str(self.threads), "XDG_CACHE_HOME": str(cache)}
        self.logs.append((scratch(".out"), scratch(".err")))
        words = [str(word() if callable(word) else word) for word in self.words]
        with self.logs[-1][0].open("w") as out, self.logs[-1][1].open("w") as err:
            return subprocess.Popen(
                words, stdout=out, stderr=err, env=environment, cwd=folder, start_new_session=True
            )


def timed(commands, least=1, repeat=True):
    """By name, the seconds of each run. Without `repeat`, no command is run more than `least` times."""
    try:
        runs = timed_in_turns([command.start for command in commands.values()], TURN, least, repeat)
    except AssertionError:
        for command in commands.values():
            print(*(err.read_text()[-2000:] for _, err in command.logs[-1:]), file=sys.stderr)
        raise
    for (name, command), seconds in zip(commands.items(), runs, strict=True):
        assert all(command.is_whole(out.read_text()) for out, _ in command.logs[: len(seconds)]), name
    return dict(zip(commands, runs, strict=True))


def run(command):
    timed({command.words[0]: command})


class Satr:
    training, training_lines = ({},), 1040

    def __init__(self, *options):
        self.program, self.options = Path(sys.executable).with_name("satr"), options
        self.name = " ".join(["satr", *options])

    def train(self, lines):
        data, cache, labels = scratch(), scratch(), work / "data/labels.txt"
        for name, part in ("train", lines), ("dev", lines[:FEW]):
            write_data_dir(data / name, part)
            run(Command(self.program, "cache", "--network", NETWORK, data / name, cache / name))
        options = "--network", NETWORK, "--labels", labels, "--epochs", 1
        return Command(self.program, "train", *options, cache / "train", cache / "dev", scratch)

    def read(self, lines, unpacked=True):
        words = self.program, "recognize", *self.options, *(line.image for line in lines)
        return Command(*words, is_whole=lambda out: out.count("\n") == len(lines), unpacked=unpacked)


class PyLaia:
    name, training_lines = "PyLaia", 66
    training = {"batch": 8}, {"batch": 16}
    reading = *({"batch": batch} for batch in (4, 8, 16, 32)), {"batch": 8, "threads": 1}

    def __init__(self, venv, lines):
        self.programs, alphabet = venv / "bin", sorted(set("".join(line.text for line in lines)))
        self.symbols = listing(f"{s} {n}" for n, s in enumerate(["<ctc>", *self.tokens(alphabet)]))
        self.untrained = scratch()
        options = "--fixed_input_height", 64, "--common.train_path", self.untrained
        run(Command(self.programs / "pylaia-htr-create-model", self.symbols, *options))
        self.model = self.copy()
        run(self.train(lines[:FEW], 8, self.model))

    @staticmethod
    def tokens(text):
        return ["<space>" if letter == " " else letter for letter in text]

    def copy(self):
        return shutil.copytree(self.untrained, scratch())

    def train(self, lines, batch, model=None):
        rows = [" ".join([line.image.stem, *self.tokens(line.text)]) for line in lines]
        tables = f"[{lines[0].image.parent}]", listing(rows), listing(rows[:FEW])
        options = "--data.batch_size", batch, "--data.num_workers", 1, "--trainer.max_epochs", 1
        words = self.programs / "pylaia-htr-train-ctc", self.symbols, *tables, *options
        return Command(*words, "--common.train_path", model or self.copy)

    def read(self, lines, batch=8, threads=CORES):
        images = listing(line.image for line in lines)
        options = "--data.batch_size", batch, "--trainer.progress_bar_refresh_rate", 0
        words = self.programs / "pylaia-htr-decode-ctc", self.symbols, images, *options
        words += "--common.train_path", self.model
        return Command(*words, is_whole=lambda out: out.count(".jpg") == len(lines), threads=threads)


class Kraken:
    """Reading has no settings to try: batches and workers take the lines of one image, and ours have one."""

    name, training_lines, reading_lines = "kraken", 26, 64
    training = {"batch": 1}, {"batch": 8}

    def __init__(self, venv, lines):
        self.programs = venv / "bin"
        run(self.train(lines[:FEW], 1, model := scratch()))
        (self.model,) = model.glob("*.safetensors")

    def train(self, lines, batch, model=scratch):
        for line in lines:
            line.image.with_suffix(".gt.txt").write_text(line.text)
        images = [line.image for line in lines]
        machine = "--device", "cpu", "--threads", CORES, "--workers", 1
        options = "-B", batch, "-q", "fixed", "-N", 1, "-o", model
        sets = "-t", listing(images), "-e", listing(images[:FEW])
        return Command(self.programs / "ketos", *machine, "train", "-f", "path", *options, *sets)

    def read(self, lines):
        texts = [scratch(".txt") for _ in lines]
        files = [word for line, text in zip(lines, texts, strict=True) for word in ("-i", line.image, text)]
        options = "--no-segmentation", "--model", self.model, "--num-line-workers", 0
        words = self.programs / "kraken", "--device", "cpu", "--threads", CORES, *files, "ocr", *options
        return Command(*words, is_whole=lambda _: all(map(Path.exists, texts)))


def cropped(line):
    image = Image.open(line.image).convert("L")
    inked = np.flatnonzero(np.asarray(image).min(0) < 128)
    left, right = (max(inked[0] - 8, 0), min(inked[-1] + 8, image.width)) if len(inked) else (0, image.width)
    image = image.crop((left, 0, right, image.height))
    image.resize((round(image.width * 64 / image.height), 64)).save(path := scratch(".jpg"), quality=90)
    return replace(line, image=path)


def report(title, runs):
    quickest = min(mean(runs[peer.name]) for peer in (pylaia, kraken))
    print(f"{title}:")
    for name, seconds in runs.items():
        spread = f"{min(seconds):.3f} to {max(seconds):.3f} in {len(seconds)} run(s)"
        ratio = f", {quickest / mean(seconds):.1f} times as fast" * name.startswith("satr")
        print(f"  {name}: {mean(seconds):.3f} s ({spread}){ratio}", flush=True)


def compare_starts():
    commands = {tool.name: tool.read(val[:1]) for tool in (pylaia, kraken, *ours)}
    commands |= {f"{tool.name}, with nothing unpacked": tool.read(val[:1], unpacked=False) for tool in ours}
    report("One line from a cold start", timed(commands, least=3))


def compare_reading():
    trials = {n: pylaia.read(val[:TRIAL], **settings) for n, settings in enumerate(pylaia.reading)}
    tried = [mean(seconds) for seconds in timed(trials, repeat=False).values()]
    print(f"PyLaia reads {len(val[:TRIAL])} lines in", np.round(tried, 1), "s with", pylaia.reading)
    some = val[: kraken.reading_lines]
    commands = {pylaia.name: pylaia.read(val, **pylaia.reading[np.argmin(tried)])}
    commands |= {tool.name: tool.read(val) for tool in ours} | {kraken.name: kraken.read(some)}
    (start,), runs = timed({"": kraken.read(val[:1])})[""], timed(commands)
    runs[kraken.name] = [
        start + (all_ - start) * (len(val) - 1) / (len(some) - 1) for all_ in runs[kraken.name]
    ]
    report(f"Reading {len(val)} lines", runs)


def compare_training():
    tools, commands = (Satr(), pylaia, kraken), {}
    run(tools[0].train(train[:FEW]))
    for tool in tools:
        commands[tool, "few"] = tool.train(train[:FEW], **tool.training[0])
        for n, settings in enumerate(tool.training):
            commands[tool, n] = tool.train(train[: tool.training_lines], **settings)
    seconds = timed(commands, repeat=False)
    for tool in tools:
        for n, settings in enumerate(tool.training):
            more = mean(seconds[tool, n]) - mean(seconds[tool, "few"])
            rate = (len(train[: tool.training_lines]) - FEW) / more
            print(f"{tool.name} trains on {rate:.1f} lines/s with", settings or "its defaults", flush=True)


PARTS = {"start": compare_starts, "reading": compare_reading, "training": compare_training}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    for name in "work", "pylaia", "kraken":
        parser.add_argument(name, type=lambda path: Path(path).absolute())
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--bundle", action="append", default=[], type=os.path.abspath)
    parser.add_argument("--lines", type=int, help="use at most so many, to try the benchmark itself")
    options, began = parser.parse_args(), time.monotonic()
    with tempfile.TemporaryDirectory() as temporary:
        folder, work = Path(temporary), options.work
        train = list(map(cropped, read_data_dir(work / "data/train")[: Satr.training_lines][: options.lines]))
        val = list(map(cropped, read_data_dir(work / "data/val")[: options.lines]))
        pylaia, kraken = PyLaia(options.pylaia, train), Kraken(options.kraken, train)
        ours = [*(Satr("--model", name) for name in ("urdu_open", "urdu", *options.bundle)), Satr()]
        if {"start", "reading"} & set(
            options.parts
        ):  # each runs once first, so that its bytecode is compiled
            for command in (
                pylaia.read(val[:1]),
                kraken.read(val[:1]),
                ours[0].read(val),
                ours[-1].read(val[:1]),
            ):
                run(command)
        for part in options.parts:
            PARTS[part]()
    print(f"All this took {time.monotonic() - began:.0f} s.")
