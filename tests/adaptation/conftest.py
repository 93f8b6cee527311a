"""A tiny bundle that reads a toy script, and a clock on which each step of training takes a second."""

from types import SimpleNamespace

import pytest
import torch

from satr.adaptation.learner import Learner
from satr.bundle.manifest import Bundle
from satr.data.cache import LineCache, write_cache
from satr.data.datadir import Utterance, write_data_dir
from satr.graph.lang import write_graph, write_lang
from satr.lm.automaton import Automaton
from satr.lm.cleaning import Cleaner
from satr.lm.estimation import estimate
from satr.lm.units import to_characters
from satr.lm.vocabulary import make_vocabulary
from satr.optical.priors import Priors
from satr.optical.spec import Spec
from satr.script.labelset import LabelSet
from satr.train.trainer import Run, Trainer
from tests.adaptation.toy import LETTERS, NETWORK, write_lines


@pytest.fixture(scope="package", autouse=True)
def one_thread():
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(before)


@pytest.fixture(scope="package")
def start(tmp_path_factory, one_thread):
    root = tmp_path_factory.mktemp("start")
    (root / "network.toml").write_text(NETWORK)
    spec, labels = Spec.read(root / "network.toml"), LabelSet.from_texts([LETTERS])
    truth = write_lines(root / "images", 64, seed=0)
    write_data_dir(root / "data", (Utterance(path.stem, path, text, "a") for path, text in truth.items()))
    write_cache(root / "data", spec.image, root / "cache")
    cache = LineCache(root / "cache")
    trainer = Trainer(spec, labels, cache, Run())
    for step in range(150):
        trainer.step(step, step / 150)
    trainer.model.save(root / "model")
    frames = trainer.model.log_posteriors(cache[n] for n in range(len(cache)))
    Priors.estimate(frames, 0.8).write(root / "model", labels)

    text = to_characters(Cleaner().clean(truth.values()))
    Automaton.from_model(estimate(text, make_vocabulary(text.words), 2, "wb-interp")).save(root / "lm.bin")
    write_lang(labels, root / "lm.bin", root / "lang")
    write_graph(root / "lang", root / "graph")
    parts = root / "model", root / "graph", root / "lm.bin"
    Bundle(*parts, language="ar", licences=("CC0",), credits=("Bars",)).write(root / "bundle")
    return root / "bundle"


@pytest.fixture(autouse=True)
def steps(monkeypatch, tmp_path):
    """The progress that each step was told of. Pen lines, which take most of the time, are left out."""
    taken, step = [], Learner.step

    def counted(self, progress):
        taken.append(progress)
        step(self, progress)

    monkeypatch.setattr(Learner, "step", counted)
    for module in "satr.adaptation", "satr.adaptation.workspace":
        monkeypatch.setattr(f"{module}.time", SimpleNamespace(monotonic=lambda: len(taken)))
    monkeypatch.setattr("satr.synth.pen.PenText.has_words", lambda _: False)
    monkeypatch.chdir(tmp_path)
    return taken


@pytest.fixture
def adapt(satr, start):
    def run(*arguments, minutes=0.1, model=start, output="new", status=0):
        return satr(
            "adapt", "--model", model, "--minutes", minutes, "-o", output, *arguments, status=status
        ).output

    return run
