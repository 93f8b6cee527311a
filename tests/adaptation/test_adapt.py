import fcntl
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

import satr as package
from satr.adaptation import learner
from satr.adaptation.learner import Learner
from satr.bundle.manifest import Bundle
from satr.formats.page import Line, Word
from satr.lm.automaton import Automaton
from satr.lm.sampling import Walker
from satr.optical.priors import Priors
from satr.optical.reader import NetworkReader
from satr.optical.stored import StoredModel
from satr.script.labelset import LabelSet
from satr.synth.pen import PenText
from tests.adaptation.toy import LETTERS, NEW_LETTER, draw, write_lines

HAS_WORDS = PenText.has_words


def right(model, truth, **options):
    readings = package.Recognizer(model, **options).recognize_all(truth)
    return np.mean([line.text == text for line, text in zip(readings, truth.values(), strict=True)])


def files(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def rounds(monkeypatch):
    """The text of each line, and the passages for pen lines, that each round was given."""
    given, take = [], Learner.take

    def spy(self, lines, passages, *rest):
        given.append(({Path(line.name): line.text for line in lines}, passages))
        return take(self, lines, passages, *rest)

    monkeypatch.setattr(Learner, "take", spy)
    return given


def test_transcripts_teach_a_new_letter_which_the_graph_then_writes(adapt, start, monkeypatch, rounds):
    monkeypatch.setattr(learner, "_TRAINING", replace(learner._TRAINING, learning_rate=0.02, distortion=1))
    truth = write_lines("lines", 200, letters=LETTERS + NEW_LETTER, transcribed=True)
    unseen, before = write_lines("unseen", 20, 2, LETTERS + NEW_LETTER), files(start)
    said = adapt("lines", "--credit", "My notes", "--licence", "MIT", minutes=1.5)

    assert "New labels: ز_A" in said
    assert right(start, unseen) < 0.5 and right("new", unseen) >= 0.9
    old, new = map(float, re.search(r"20 held-out lines: (\S+) before, (\S+) now", said).groups())
    assert new < old / 4
    learnt, _ = rounds[0]
    assert len(learnt) == 180 and learnt.items() < truth.items()
    bundle = Bundle.open("new")
    assert (bundle.language, bundle.licences) == ("ar", ("CC0", "MIT"))
    assert bundle.credits == ("Bars", "Adapted on 200 transcribed and 0 model-labelled lines", "My notes")
    assert files(start) == before and not Path("new.unfinished").exists()

    model = StoredModel.load(Path("new"))
    frames = NetworkReader.on_cpu(model).log_posteriors(map(model.spec.image.read, truth))
    measured, stored = Priors.estimate(frames, 0.8), Priors.read(Path("new"), model.labels)
    assert np.allclose(stored.mean, measured.mean, atol=0.04) and stored.mean[-1] > measured.mean[-1] / 2


def test_images_alone_are_read_again_in_each_round(start, rounds, steps):
    truth = write_lines("lines", 40)
    assert package.adapt("lines", "new", minutes=0.5, model=start) == Path("new")
    assert len(rounds) > 2 and len(rounds[0][0]) >= 20
    assert all(np.mean([truth[path] == text for path, text in lines.items()]) > 0.9 for lines, _ in rounds)
    assert right("new", truth) >= 0.9
    assert 25 <= len(steps) <= 30 and steps == sorted(steps) and steps[0] == 0 and steps[-1] > 0.9
    # The network's own guesses must not get into the language model.
    assert Path("new/lm.bin").read_bytes() == (start / "lm.bin").read_bytes()


def test_the_models_own_output_is_noticed_when_it_is_taken_for_transcripts(adapt, satr, start):
    satr("recognize", "--model", start, "-o", "lines/read.txt", *write_lines("lines", 20))
    assert "may be its own earlier output" in adapt("lines", minutes=0.04)


def test_only_the_surest_are_kept(adapt, rounds, monkeypatch):
    def read(self, lines):
        self.score(lines)
        return (Line("درو", (Word("درو", int(Path(line.name).stem) / scale),)) for line in lines)

    monkeypatch.setattr("satr.adaptation.reading.Reader.read", read)
    truth, scale = write_lines("lines", 30), 30
    adapt("lines", minutes=0.04)
    assert sorted(rounds[0][0]) == sorted(truth)[15:]
    scale = 1000
    assert "too little to learn from: only 0 lines" in adapt("lines", output="other", status=1)
    assert not list(Path().glob("other*"))


def test_a_transcript_of_another_line_is_named_and_left_out(adapt, rounds, monkeypatch):
    monkeypatch.setattr("satr.adaptation.reading._SHORTEST_CHECKED", 3)
    write_lines("lines", 100, transcribed=True)
    draw("دددد").save("lines/007.png")
    Path("lines/007.gt.txt").write_text("رورو")
    assert "lines/007.png: its transcript seems to be that of another line" in adapt("lines")
    assert rounds[0][0].keys() - rounds[-1][0].keys() == {Path("lines/007.png")}


def test_pen_lines_say_what_the_language_model_and_the_extra_text_do(adapt, start, rounds, monkeypatch):
    drawn, line = [], PenText.line
    monkeypatch.setattr(PenText, "has_words", HAS_WORDS)
    monkeypatch.setattr(PenText, "line", lambda self, _, r: drawn.append(line(self, 3, r)) or drawn[-1])
    write_lines("lines", 12)
    Path("extra.txt").write_text("دودودود\n" * 3000)
    adapt("lines", "--extra-text", "extra.txt", minutes=0.04)
    assert "دودودود" in drawn and len(set(drawn)) > 10 and set("".join(drawn)) <= set(LETTERS + " ")

    def cost(bundle):
        lm = Automaton.load(Path(bundle, "lm.bin"))
        walker = Walker(lm)
        return walker.step(walker.step(0, lm.words.index("و"))[1], lm.words.index("د"))[0]

    assert cost("new") < cost(start) - 0.2


def test_it_goes_on_after_a_kill(adapt, steps, monkeypatch):
    step = Learner.step

    def fatal(self, progress):
        if len(steps) == 25:
            raise KeyboardInterrupt
        step(self, progress)

    write_lines("lines", 40, transcribed=True)
    with monkeypatch.context() as patch:
        patch.setattr(Learner, "step", fatal)
        adapt("lines", minutes=0.5, status=1)
    assert not Path("new").exists()
    shutil.copytree("new.unfinished", "other.unfinished")
    assert "Going on from" in adapt("lines", minutes=0.5)
    assert steps[25] == steps[21] and len(steps) - 25 + 21 <= 30  # it was saved after step 21

    Path("lines/000.gt.txt").write_text("ددد")
    assert "starts afresh" in adapt("lines", minutes=0.5, output="other")


def test_few_lines_are_not_learnt_by_heart(adapt, steps):
    write_lines("lines", 12, transcribed=True)
    said = adapt("lines", minutes=60)
    assert "12 lines are little to learn from" in said and "Ended early" in said and len(steps) == 50


def test_a_plain_model_gets_a_graph_from_extra_text(adapt, start):
    truth = write_lines("lines", 12)
    shutil.copytree(start.parent / "model", "plain", ignore=shutil.ignore_patterns("priors.json"))
    adapt("lines", model="plain")
    assert Bundle.open("new").graph is None
    Path("extra.txt").write_text("\n".join(truth.values()))
    adapt("lines", "--extra-text", "extra.txt", model="plain")
    assert Bundle.open("new").graph and right("new", truth) >= 0.9


def test_a_graph_with_no_model_behind_it_is_kept(adapt, start):
    replace(Bundle.open(start), lm=None).write(Path("bare"))
    write_lines("lines", 12, letters=LETTERS + NEW_LETTER, transcribed=True)
    assert "only --greedy can write the new labels" in adapt("lines", model="bare")
    assert "ز_A" in LabelSet.read(Path("new/labels.txt")).index
    assert right("new", write_lines("unseen", 10)) >= 0.9


def test_refusals_come_before_any_training(adapt, start, steps):
    write_lines("few", 9)
    write_lines("lines", 12)
    assert "too little to learn from: 9 usable lines" in adapt("few", status=1)
    assert "missing: no such file" in adapt("lines", "missing", status=1)
    assert "the time ran out before training began" in adapt("lines", minutes=0.001, status=1)
    assert "exists, and is not a bundle" in adapt("lines", output="few", status=1)
    Path(shutil.copytree(start, "earlier"), "notes.txt").touch()
    assert "would be replaced, but holds notes.txt" in adapt("lines", output="earlier", status=1)
    Path("link").symlink_to(start)
    for output in start, "link", start / "graph", start.parent:
        assert "the bundle that adaptation starts from" in adapt("lines", output=output, status=1)
    Path("new.unfinished").mkdir()
    with Path("new.unfinished/adapt.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "is being made by another run" in adapt("lines", status=1)
    assert not steps and not Path("new").exists()


def test_an_installation_for_reading_alone_is_told_what_it_lacks():
    hide = "import sys; sys.modules.update(torch=None, pynini=None, rapidfuzz=None)"
    code = f"{hide}; from satr import *; adapt('lines', 'new', minutes=1)"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert said.endswith("torch is not installed.\nRun pip install torch pynini rapidfuzz.\n")


@pytest.mark.parametrize(("transcribed", "moved", "stretch"), [(False, 0.75, 1.13), (True, 1, 1)])
def test_guesses_move_the_weights_less_far_than_transcripts(
    adapt, start, monkeypatch, transcribed, moved, stretch
):
    def step(self, *_):
        self.model.network.output.bias.data.copy_(torch.tensor(old + 4))

    old = StoredModel.load(start).weights["output.bias"]
    monkeypatch.setattr("satr.train.trainer.Trainer.step", step)
    write_lines("lines", 24, transcribed=transcribed)
    adapt("lines")
    new = StoredModel.load(Path("new"))
    assert np.allclose(new.weights["output.bias"], old + 4 * moved, atol=1e-4)
    assert new.spec.reading.stretch == pytest.approx(stretch)
