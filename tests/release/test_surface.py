"""The release's modules, names, commands and options are all still there."""

import importlib
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from tests.release.conftest import SURFACE


@pytest.mark.parametrize("name", SURFACE["modules"])
def test_a_module_has_its_names(name):
    module = importlib.import_module(name)
    assert [wanted for wanted in SURFACE["modules"][name].split() if not hasattr(module, wanted)] == []


@pytest.mark.parametrize("words", SURFACE["commands"])
def test_a_command_has_its_parameters(words):
    from satr.cli import main as command

    for word in words.split()[1:]:
        command = command.get_command(None, word)
    then, options = SURFACE["commands"][words], [p for p in command.params if isinstance(p, click.Option)]
    flags = {flag: option for option in options for flag in option.opts + option.secondary_opts}
    assert set(then["options"].split()) <= flags.keys()
    assert all(set(option.opts) & set(then["options"].split()) for option in options if option.required)
    assert [p.nargs for p in command.params if isinstance(p, click.Argument)] == then["arguments"]
    for flag, choices in then["choices"].items():
        assert set(choices) <= set(getattr(flags[flag].type, "choices", choices))


def test_the_recognizer(stored):
    import satr

    recognizer = satr.Recognizer("work/toy/exp/lstm", graph="work/toy/exp/lstm/graph", lm=None, weights=None)
    line = "work/toy/data/images/test0/001.png"
    reading = recognizer.recognize(line, nbest=2)
    assert isinstance(reading, satr.Reading) and isinstance(reading.words[0], satr.ReadWord)
    assert reading.text == reading.nbest[0][0] == "دوار او ارد رد"
    assert reading.words[0].box == (219, 6, 301, 33)
    assert 0 <= reading.words[0].start < reading.words[0].duration < reading.confidence
    assert list(recognizer.read([line])) == [(line, reading.text)]
    good, bad = recognizer.recognize_all([line, "toy.conf"], words=False)
    assert good.text == reading.text
    assert isinstance(bad, satr.SatrError) and "toy.conf" in str(bad.place) and bad.cause in str(bad)


def test_joining():
    from satr.script.joining import to_labels, to_text

    assert to_labels("بب") == ["ب_B", "ب_E"]
    assert to_text(to_labels("سلام 12")) == "سلام 12"


def test_an_optical_model_is_stored_at_half_its_size(stored):
    from satr.corpus.cache import LineCache
    from satr.optical.model import OpticalModel
    from satr.search.greedy import greedy_text

    old, new, lines = Path("work/toy/exp/lstm"), Path("half"), LineCache(Path("work/toy/cache/dev"))
    OpticalModel.load(old).save(new, half=True)
    assert (new / "model.safetensors").stat().st_size < 0.75 * (old / "model.safetensors").stat().st_size
    model = OpticalModel.load(new)
    (frames,) = model.log_posteriors([lines[0]])
    assert np.exp(frames).sum(1) == pytest.approx(1, abs=1e-3)
    assert greedy_text(frames, model.labels) == lines.texts[0]


def test_the_shipped_model():
    import satr.shipped

    assert satr.shipped.SHIPPED == "urdu"
    assert (satr.shipped.find_model("urdu") / "model.safetensors").is_file()


def test_the_runner(tmp_path):
    subprocess.run(
        [sys.executable, "-P", "-m", "satr.runner", "save", tmp_path / "a"], input=b"b", check=True
    )
    assert (tmp_path / "a").read_bytes() == b"b"
