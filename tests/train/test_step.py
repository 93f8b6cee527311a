"""One step of training: its threads, its losses, and the gentle start."""

from dataclasses import replace

import pytest
import torch

from satr.data.cache import LineCache
from satr.optical.spec import Spec, Training
from satr.script.labelset import LabelSet
from satr.train.batches import Batch, Batches
from satr.train.kernels import Mode
from satr.train.network import Network
from satr.train.trainer import Run, Trainer
from satr.train.workers import Workers


@pytest.fixture
def two_threads():
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(1)


def trainer_for(toy, spec):
    return Trainer(spec, LabelSet.read(toy / "labels.txt"), LineCache(toy / "train_cache"), Run())


@pytest.mark.parametrize("lines", [1, 5])
def test_two_threads_step_down_the_mean_gradient_of_the_halves(toy, two_threads, monkeypatch, lines):
    monkeypatch.setenv("SATR_ISA", "portable")
    spec = Spec.read(toy / "network.toml")
    plain = Training("sgd", 0.001, "constant", momentum=0, batch_size=lines)
    spec = replace(spec, layers=(*spec.layers[:2], replace(spec.layers[2], dropout=0)), training=plain)
    ours, expected = trainer_for(toy, spec), trainer_for(toy, spec).model.network
    loss, batch = ours.step(0, 0)

    halves = zip(batch.images.split(3), batch.widths.split(3), strict=True)
    output = torch.cat([expected(images, widths) for images, widths in halves]).transpose(0, 1)
    targets = batch.targets, batch.widths // 4, batch.target_lengths
    total = torch.nn.functional.ctc_loss(output, *targets, reduction="sum")
    (total / lines).backward()
    torch.nn.utils.clip_grad_norm_(expected.parameters(), 100)
    assert loss == pytest.approx(total.item(), rel=1e-4)
    for new, old in zip(ours.model.network.parameters(), expected.parameters(), strict=True):
        torch.testing.assert_close(new, old - 0.001 * old.grad, atol=1e-5, rtol=0)


def test_the_intermediate_loss_is_that_of_the_network_without_its_last_layer(toy, monkeypatch):
    monkeypatch.setenv("SATR_ISA", "portable")
    spec, plain = Spec.read(toy / "network.toml"), Training("sgd", 0, "constant", momentum=0, batch_size=2)
    spec = replace(spec, layers=(*spec.layers[:2], replace(spec.layers[2], dropout=0)), training=plain)
    both = trainer_for(toy, replace(spec, training=replace(plain, intermediate_loss=0.5)))
    whole, cut = trainer_for(toy, spec), trainer_for(toy, replace(spec, layers=spec.layers[:2]))
    cut.model.network.load_state_dict(whole.model.network.state_dict(), strict=False)
    monkeypatch.setattr("satr.train.trainer._GRADIENT_NORM", 1e9)
    losses = [trainer.step(0, 0)[0] for trainer in (both, whole, cut)]
    assert losses[0] == losses[1]
    ours, final, early = (trainer.model.network.layers[0].conv.weight.grad for trainer in (both, whole, cut))
    torch.testing.assert_close(ours, final + 0.5 * early, atol=1e-4 * ours.abs().max().item(), rtol=0)


def test_two_threads_give_the_same_bits_each_time(toy, two_threads):
    states = []
    for _ in range(2):
        trainer = trainer_for(toy, Spec.read(toy / "network.toml"))
        for step in range(20):
            trainer.step(step, 0.5)
        states.append(trainer.model.network.state_dict())
    torch.testing.assert_close(*states, atol=0, rtol=0)


def test_workers_divide_the_threads_and_leave_the_caller_its_own(two_threads):
    assert Workers(torch.device("cpu")).run(*[torch.get_num_threads] * 3) == [1, 1, 1]
    assert torch.get_num_threads() == 2


def test_distortion_and_dropout_grow_over_the_gentle_epochs(toy):
    gentle = Training(distortion=2, gentle_epochs=2)
    assert [gentle.strength(epoch) for epoch in (0, 1, 2, 9)] == pytest.approx([0.5, 0.75**0.5, 1, 1])

    cache, labels = LineCache(toy / "train_cache"), LabelSet.read(toy / "labels.txt")
    ours, full = (Batches(cache, [0], labels, 4, t, 1) for t in (gentle, Training(distortion=2)))
    assert [torch.equal(ours[epoch].images, full[epoch].images) for epoch in range(3)] == [False, False, True]

    network, batch = Network(Spec.read(toy / "network.toml"), len(labels)), ours[0]
    for share, repeats in (0, True), (1, False):
        twice = (network(batch.images, batch.widths, mode=Mode(dropout=share)) for _ in range(2))
        assert torch.equal(*twice) == repeats


def striped(widths, texts):
    """Lines of paper, 320 wide, each with ink in the second quarter of its width."""
    images = torch.zeros(len(widths), 4, 320, dtype=torch.uint8)
    for image, width in zip(images, widths, strict=True):
        image[:, width // 4 : width // 2] = 200
    targets = torch.tensor([label for text in texts for label in text])
    return Batch(images, torch.tensor(widths), targets, torch.tensor(list(map(len, texts))))


@pytest.mark.parametrize(("factor", "width"), [(0.5, 160), (1, 320), (1.22, 384)])
def test_a_stretched_batch_has_its_ink_in_the_same_places(factor, width):
    batch = striped([320, 160], [[1, 2], [3]]).stretched(factor, frame_width=8)
    assert batch.widths.tolist() == [width, width // 2]
    inked = [(image > 100).all(0).nonzero().flatten().tolist() for image in batch.images]
    assert inked == [list(range(width // 4, width // 2)), list(range(width // 8, width // 4))]


@pytest.mark.parametrize(
    ("own", "text", "width"),
    [(320, [1, 2] * 10, 160), (320, [1] * 15, 256), (320, [1, 2] * 20, 320), (80, [1, 2] * 3, 192)],
)
def test_squeezing_leaves_every_text_the_frames_that_it_needs(own, text, width):
    batch = striped([320, own], [[1], text]).stretched(0.1, frame_width=8)
    assert batch.images.shape == (2, 4, width)
    scores = torch.zeros(width // 8, 2, 3).log_softmax(2)
    texts = batch.targets, -(-batch.widths // 8), batch.target_lengths
    assert torch.nn.functional.ctc_loss(scores, *texts).isfinite()


def test_lines_grow_from_the_first_stretch_to_the_last(toy):
    spec = Spec.read(toy / "network.toml")
    growing = replace(spec.training, first_stretch=0.75, last_stretch=2)
    assert growing.stretch(0.25) == pytest.approx(0.75 + 1.25 / 8)
    whole = trainer_for(toy, spec).step(0, 0)[1].images.shape[2]
    trainer = trainer_for(toy, replace(spec, training=growing))
    first, last = (trainer.step(0, progress)[1].images.shape[2] for progress in (0, 1))
    assert first == pytest.approx(0.75 * whole, abs=8) and first < whole
    assert last == 2 * whole
