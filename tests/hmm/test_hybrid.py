import numpy as np
import pytest
import torch

from satr.hmm import hybrid_training
from satr.hmm.hybrid import Lstm, Shape
from satr.hmm.hybrid_training import Run, Trainer
from satr.hmm.system import HmmSystem
from satr.script.labelset import LabelSet
from tests.hmms import drawn_frames, random_hmm, training_lines

LABELS = LabelSet("abc")


@pytest.fixture
def aligned(tmp_path):
    model, random = random_hmm(LABELS, is_paired=True, densities=1, spread=3), np.random.default_rng(0)
    texts = ["".join(random.choice(list("abc"), 12)) for _ in range(100)]
    lines = training_lines(tmp_path, LABELS, texts, [drawn_frames(model, text, random) for text in texts])
    return model, lines, lines.gather(model, "alignment").alignment


@pytest.mark.parametrize("shape", [Shape(1, 16, 1, 0), Shape(2, 16, 2, 8)])
def test_the_lstm_learns_the_alignment_and_knows_the_priors(aligned, tmp_path, shape):
    model, lines, alignment = aligned
    trainer = Trainer(model, lines, alignment, shape, Run(30, None, 1))
    checks = trainer.train(tmp_path / "checkpoint")
    assert len(checks) == 30 and checks[-1]["frame_error"] < 15 < checks[0]["frame_error"]

    model.save(tmp_path / "model")
    trainer.network.save(tmp_path / "model", model)
    targets = [chain.mixtures[path] for _, chain, path in lines.along(model, alignment)]
    trained = np.concatenate([own for n, own in enumerate(targets) if n % 10 != 1])
    priors = np.exp(HmmSystem(tmp_path / "model").state_priors())
    assert priors == pytest.approx(np.bincount(trained) / len(trained), abs=1e-3)
    posteriors = Lstm.load(tmp_path / "model", model).log_posteriors(lines.features[1][:-1])
    assert np.mean(posteriors.argmax(1) == targets[1][:-1]) > 0.75


def test_a_stopped_run_ends_with_the_same_weights(aligned, tmp_path, monkeypatch):
    def trainer():
        return Trainer(*aligned, Shape(1, 8, 2, 0), Run(3, None, 1))

    (unbroken := trainer()).train(tmp_path / "unbroken")
    monkeypatch.setattr(hybrid_training, "_MINUTES_BETWEEN_SAVES", 0)
    stopped, step, steps = trainer(), Trainer._step, iter(range(6))
    monkeypatch.setattr(stopped, "_step", lambda *arguments: next(steps) * 0 + step(stopped, *arguments))
    with pytest.raises(StopIteration):
        stopped.train(tmp_path / "checkpoint")
    resumed, later = trainer(), []
    monkeypatch.setattr(resumed, "_step", lambda *arguments: later.append(1) or step(resumed, *arguments))
    assert len(resumed.train(tmp_path / "checkpoint")) == 3
    assert len(later) == 3 * len(resumed._batches(0)) - 6
    torch.testing.assert_close(resumed.network.state_dict(), unbroken.network.state_dict(), rtol=0, atol=0)
