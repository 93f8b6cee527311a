"""Makes a release's fixtures. Run it with that release's Python, and name the folder that is to hold them.

    path/to/the/release/.venv/bin/python tests/release/make_fixtures.py tests/release/0.1.0

A release's fixtures are made once, and are never made again by a later version.
"""

import ast
import importlib
import inspect
import json
import os
import random
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import patch

import click
from click.testing import CliRunner
from PIL import Image, ImageDraw

import satr
from satr.cli import main

# A toy script, which a network of a few thousand weights learns in seconds. A letter is some boxes of ink.
LETTERS = {
    "ا": [(6, 0, 9, 23)],
    "د": [(0, 12, 15, 15), (12, 4, 15, 15)],
    "ر": [(0, 20, 15, 23), (0, 10, 3, 23)],
    "و": [(0, 0, 15, 3), (6, 0, 9, 12)],
}
WORDS = "دار", "ورد", "دور", "واد", "او", "رد", "ارد", "دوار"
PAGES = {"train": 12, "dev": 2, "test": 2}
NETWORK = """
layers = [{ kind = "conv", channels = 12, kernel = [4, 4], stride = [4, 4] }, { kind = "lstm2d", cells = 6 }]
image = { height = 16, stroke_pitch = 12 }
training = { learning_rate = 0.02, batch_size = 4, distortion = 0.3 }
"""
CONFIG = """
corpus=pagexml corpus_dir=corpus extra_text=extra.txt network=toy.toml train_epochs=15 nj=1
first_pass_size=60 open_lm_options=(--units char --order 3)
cart_densities=1 cart_feature_options=(--height 16 --pitch 12 --window 3 --dimensions 6) cart_epochs=20
cart_baseline_leaves=40 cart_lossy_leaves=40 cart_tree_options=(--least-frames 30)
cart_lstm_options=(--layers 1 --cells 8 --bottleneck 0)
class_cloned_densities=1 class_densities=2 class_thresholds=30 class_cluster_options=(--least-frames 30)
"""
CACHES = "work/toy/cache/train work/toy/cache/dev"
TRAIN = f"train --network toy.toml --labels work/toy/data/labels.txt --epochs 2 {CACHES}"
READ = "recognize --format jsonl work/toy/data/test --model work/toy/exp"
COMMANDS = [
    "data validate work/toy/data/train",
    f"{READ}/lstm",
    f"{READ}/lstm --graph work/toy/exp/lstm/graph --nbest 3",
    f"{READ}/lstm --graph work/toy/exp/lstm/graph --lm work/toy/data/lm/lm.bin --nbest 3",
    f"{READ}/lstm --graph work/toy/exp/lstm/graph_open --lm work/toy/data/lm_open/lm.arpa.gz --nbest 3",
    f"{READ}/lstm --graph work/toy/exp/lstm/graph --weights work/toy/exp/lstm/decode_open_dev/weights.json",
    f"{READ}/cart_lossy",
    f"{READ}/class_classes",
    "lattice nbest --n 3 work/toy/exp/lstm/decode_test",
    "lattice nbest --n 3 work/toy/exp/lstm/decode_open_paragraphs_test",
    "lattice nbest --n 3 work/toy/exp/cart_lossy/decode_test",
    "lattice oracle work/toy/data/dev/text work/toy/exp/lstm/decode_dev",
    "hmm tree work/toy/exp/cart_lossy",
]


def sentence(rng):
    return " ".join(rng.choices(WORDS, k=rng.randint(2, 4)))


def write_page(path, texts, rng):
    image, lines = Image.new("1", (480, 40 * len(texts)), 1), ""
    for row, text in enumerate(texts):
        top, left = 40 * row, 470
        for letter in text:
            left -= rng.randint(20, 23)
            for x0, y0, x1, y1 in LETTERS.get(letter, []):
                ImageDraw.Draw(image).rectangle((left + x0, top + 8 + y0, left + x1, top + 8 + y1), 0)
        points = f"{left - 8},{top} 479,{top} 479,{top + 39} {left - 8},{top + 39}"
        lines += f'<TextLine id="l{row}"><Coords points="{points}"/>'
        lines += f"<TextEquiv><Unicode>{text}</Unicode></TextEquiv></TextLine>"
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path.with_suffix(".png"))
    path.write_text(
        '<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">'
        f'<Page imageFilename="{path.stem}.png" imageWidth="480" imageHeight="{image.height}">'
        f'<TextRegion id="r">{lines}</TextRegion></Page></PcGts>'
    )


def write_inputs():
    rng = random.Random(0)
    for name, pages in PAGES.items():
        for page in range(pages):
            write_page(Path(f"corpus/{name}/{name}{page}.xml"), [sentence(rng) for _ in range(4)], rng)
    Path("extra.txt").write_text("".join(sentence(rng) + "\n" for _ in range(60)))
    Path("toy.toml").write_text(NETWORK)
    Path("toy.conf").write_text(CONFIG)


def script(name, *options):
    return subprocess.check_output([name, "--config", "toy.conf", *options], text=True)


def command(line):
    result = CliRunner().invoke(main, line.split(), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def run_recipe():
    script("./run.sh", "--stop-stage", "0")
    for table in Path("work/toy/data").glob("*/images.scp"):
        table.write_text(table.read_text().replace(f"{Path.cwd()}/work/toy/data", ".."))
    script("./run.sh", "--stop-stage", "4")
    return {name: script(name) for name in ("local/run_cart_hybrid.sh", "local/run_class_hmm.sh", "./run.sh")}


def stop_training():
    """Leave a run that was stopped half way, and the same run unbroken."""
    from satr.optical import training

    def step(self, number, progress, whole=training.Trainer.step):
        if number == 12:
            raise InterruptedError
        return whole(self, number, progress)

    command(f"{TRAIN} unbroken")
    with (
        patch.object(training, "_MINUTES_BETWEEN_CHECKPOINTS", 0),
        patch.object(training.Trainer, "step", step),
        suppress(AssertionError),
    ):
        command(f"{TRAIN} stopped")


def public_names(package):
    """What each module defines itself, or lists in __all__."""
    modules = {}
    for path in sorted(package.rglob("*.py*")):
        parts = path.relative_to(package.parent).with_suffix("").parts
        if path.suffix == ".pyc" or parts[-1] == "__main__":
            continue
        module = importlib.import_module(".".join(parts).removesuffix(".__init__"))
        names = set(getattr(module, "__all__", ()))
        for node in ast.parse(path.read_text()).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef):
                names.add(node.name)
            for target in getattr(node, "targets", [node.target] if isinstance(node, ast.AnnAssign) else []):
                names.update(n.id for n in ast.walk(target) if isinstance(n, ast.Name))
        modules[module.__name__] = " ".join(sorted(n for n in names if n[0] != "_" and hasattr(module, n)))
    return modules


def parameters(group, path="satr"):
    options, found = [p for p in group.params if isinstance(p, click.Option)], {}
    found[path] = {
        "options": " ".join(flag for option in options for flag in option.opts + option.secondary_opts),
        "arguments": [p.nargs for p in group.params if isinstance(p, click.Argument)],
        "choices": {p.opts[-1]: list(p.type.choices) for p in group.params if hasattr(p.type, "choices")},
    }
    for name in group.list_commands(None) if isinstance(group, click.Group) else ():
        found |= parameters(group.get_command(None, name), f"{path} {name}")
    return found


def archive(target, names):
    def anonymous(member):
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        # Logs name the machine. Their folders stay, since stamps tell a step's directory by them.
        return None if {"log", "__pycache__"} & set(Path(member.name).parts[:-1]) else member

    with tarfile.open(target, "w:xz") as file:
        for name in names:
            file.add(name, filter=anonymous)
    with tarfile.open(target) as file:
        for member in file:
            assert not member.isfile() or bytes(Path.cwd()) not in file.extractfile(member).read()


def make(target):
    command("new-recipe .")
    shutil.rmtree("docs")
    archive(target / "recipe.tar.xz", ["run.sh", "conf", "local", "steps", "utils"])
    write_inputs()
    printed = {"scripts": run_recipe(), "commands": {line: command(line) for line in COMMANDS}}
    stop_training()
    archive(target / "inputs.tar.xz", ["corpus", "extra.txt", "toy.toml", "toy.conf"])
    archive(target / "stored.tar.xz", ["work", "stopped", "unbroken"])
    surface = {"modules": public_names(Path(inspect.getfile(satr)).parent), "commands": parameters(main)}
    for name, fields in ("printed", printed), ("surface", surface):
        (target / f"{name}.json").write_text(json.dumps(fields, indent=1, ensure_ascii=False) + "\n")


if __name__ == "__main__":
    folder = Path(sys.argv[1]).resolve()
    folder.mkdir(exist_ok=True)
    os.environ["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        make(folder)
