"""A toy script, which a tiny network learns in seconds: each letter is a bar at its own height."""

import numpy as np
import pytest
import torch
from PIL import Image

from satr.data.cache import write_cache
from satr.data.datadir import Utterance, write_data_dir
from satr.optical import _native
from satr.optical.spec import Spec
from satr.script.labelset import LabelSet

LETTERS = "درو"
NETWORK = """
layers = [
  { kind = "conv", channels = 8, kernel = [4, 4], stride = [4, 2] },
  { kind = "conv", channels = 16, stride = [2, 2] },
  { kind = "lstm2d", cells = 4, dropout = 0.1 },
]
[image]
height = 16
[training]
learning_rate = 0.03
batch_size = 8
distortion = 0.3
"""


def draw(text, path):
    pixels = np.full((32, 24 * len(text)), 255, np.uint8)
    for i, letter in enumerate(reversed(text)):
        top = 3 + 9 * LETTERS.index(letter)
        pixels[top : top + 8, 24 * i + 4 : 24 * i + 20] = 0
    # Posts keep the crop from moving the bars. They are thick, so as not to be cleaned away as borders.
    pixels = np.pad(np.pad(pixels, [(0, 0), (4, 4)]), 4, constant_values=255)
    Image.fromarray(pixels).save(path)
    return path


@pytest.fixture(scope="package", autouse=True)
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture(params=_native.instruction_sets())
def dtype(request, monkeypatch):
    """Selects each instruction set in turn, and gives the type of its operands."""
    monkeypatch.setenv("SATR_ISA", request.param)
    return torch.bfloat16 if request.param.endswith("bf16") else torch.float32


@pytest.fixture(params=[1, 3], ids="{}-threads".format)
def threads(request):
    before = torch.get_num_threads()
    torch.set_num_threads(request.param)
    yield
    torch.set_num_threads(before)


@pytest.fixture(scope="package")
def toy(tmp_path_factory):
    """Holds network.toml, labels.txt, the data directories train and dev, and their caches."""
    root, random = tmp_path_factory.mktemp("toy"), np.random.default_rng(0)
    (root / "network.toml").write_text(NETWORK)
    LabelSet.from_texts([LETTERS]).write(root / "labels.txt")
    for name, count in ("train", 100), ("dev", 10):
        texts = {
            f"{name}{n:03}": "".join(random.choice(list(LETTERS), random.integers(2, 7)))
            for n in range(count)
        }
        lines = [Utterance(key, draw(text, root / f"{key}.png"), text, key) for key, text in texts.items()]
        if name == "train":
            lines += [
                Utterance("z-cramped", lines[0].image, "د" * 30, "z"),
                Utterance("z-empty", lines[0].image, "", "z"),
                Utterance("z-foreign", lines[0].image, "x", "z"),
                Utterance("z-missing", root / "missing.png", "د", "z"),
            ]
        write_data_dir(root / name, lines)
        with (root / name / "text").open("a") as file:
            file.write("z-empty\n" * (name == "train"))
        write_cache(root / name, Spec.read(root / "network.toml").image, root / f"{name}_cache")
    return root


@pytest.fixture
def train(toy, satr):
    def run(model, *options, labels=toy / "labels.txt", network=toy / "network.toml", status=0):
        caches = toy / "train_cache", toy / "dev_cache"
        return satr(
            "train", "--network", network, "--labels", labels, *options, *caches, model, status=status
        ).output

    return run
