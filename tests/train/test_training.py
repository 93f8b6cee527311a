import json
import shutil
from contextlib import suppress

import numpy as np
import pytest
import torch
from PIL import Image

from satr.base.errors import SatrError
from satr.data.cache import LineCache
from satr.data.datadir import read_data_dir
from satr.formats.matrices import read_archive
from satr.optical.priors import Priors
from satr.optical.spec import Spec, Training
from satr.script.labelset import LabelSet
from satr.train import trainer
from satr.train.batches import Batches, frames_needed
from satr.train.model import OpticalModel, read_tensors
from satr.train.optimisers import learning_rate, orthogonalised
from satr.train.trainer import Run, Trainer


def trainer_for(toy, run):
    labels = LabelSet.read(toy / "labels.txt")
    return Trainer(Spec.read(toy / "network.toml"), labels, LineCache(toy / "train_cache"), run)


@pytest.fixture(scope="module")
def model(toy):
    trainer_for(toy, Run(epochs=15.0)).train(LineCache(toy / "dev_cache"), toy / "model")
    return toy / "model"


def checks(model):
    return json.loads((model / "training.json").read_text())["checks"]


def test_recognize_reads_what_was_learnt_and_goes_on_past_a_bad_image(toy, model, satr, tmp_path):
    lines = read_data_dir(toy / "dev")
    Image.new("L", (300, 40), 240).save(blank := tmp_path / "blank.png")
    (cut := tmp_path / "cut.png").write_bytes(lines[0].image.read_bytes()[:60])
    result = satr("recognize", "--model", model, cut, blank, *(line.image for line in lines), status=1)
    assert result.stdout.splitlines() == [f"{blank}\t", *(f"{line.image}\t{line.text}" for line in lines)]
    assert result.stderr.startswith(f"{cut}: ")


def test_images_are_prepared_for_reading_as_for_training(toy, model, satr, tmp_path):
    satr("posteriors", model, toy / "dev", tmp_path / "dev.ark")
    cache = LineCache(toy / "dev_cache")
    from_cache = OpticalModel.load(model).log_posteriors(cache[i] for i in range(len(cache)))
    np.testing.assert_equal(
        dict(read_archive(tmp_path / "dev.ark")), dict(zip(cache.keys, from_cache, strict=True))
    )


def test_lines_that_cannot_be_learnt_are_named_and_left_out(toy, train, satr, tmp_path):
    log = satr("cache", "--network", toy / "network.toml", toy / "train", tmp_path / "cache").output
    log += train(tmp_path / "model", "--epochs", 0.1)
    for key, why in (
        ("cramped", "needs 59 frames"),
        ("empty", "empty"),
        ("foreign", "lack"),
        ("missing", "No such"),
    ):
        assert why in next(line for line in log.splitlines() if f'"z-{key}" is left out' in line)
    assert "on 100 lines" in log


@pytest.mark.parametrize("target", [[1], [1, 2, 1], [1, 1, 2, 2, 2]])
def test_the_frames_needed_are_the_fewest_with_a_finite_loss(target):
    def loss(frames):
        lengths = torch.tensor(frames), torch.tensor(len(target))
        return torch.nn.functional.ctc_loss(torch.zeros(20, 3), torch.tensor(target), *lengths)

    assert loss(frames_needed(target)).isfinite()
    assert loss(frames_needed(target) - 1).isinf()


@pytest.mark.parametrize("distortion", [0, 3])
def test_an_epoch_has_each_line_once_with_room_for_its_text(toy, distortion):
    cache, labels = LineCache(toy / "train_cache"), LabelSet.read(toy / "labels.txt")
    batches, seen = Batches(cache, list(range(100)), labels, 8, Training(distortion=distortion), seed=1), []
    for step in range(batches.per_epoch):
        batch = batches[step]
        for width, target in zip(
            batch.widths, batch.targets.split(batch.target_lengths.tolist()), strict=True
        ):
            assert -(-width // 8) >= frames_needed(target.tolist())
            seen.append(target.tolist())
    assert sorted(seen) == sorted(labels.encode(cache.texts[line]) for line in batches.lines)


def test_synthetic_lines_fill_half_of_each_epoch_and_take_turns(toy):
    real, more = LineCache(toy / "train_cache"), LineCache(toy / "dev_cache")
    labels = LabelSet.read(toy / "labels.txt")
    batches = Batches(real, list(range(5)), labels, 8, Training(batch_size=4), 1, synthetic=more)
    assert batches.per_epoch == 3
    for epoch, turn in enumerate([more.texts[:5], more.texts[5:], more.texts[:5]]):
        steps = [batches[3 * epoch + step] for step in range(3)]
        seen = [t.tolist() for b in steps for t in b.targets.split(b.target_lengths.tolist())]
        assert sorted(seen) == sorted(map(labels.encode, [*real.texts[:5], *turn]))


@pytest.mark.parametrize("lines, size", [(300, 16), (3399, 16), (5000, 25), (8000, 40), (750_000, 40)])
def test_batches_grow_with_the_corpus_only_if_they_may(lines, size):
    assert Training(largest_batch_size=40).batch_size_for(lines) == size
    assert Training().batch_size_for(lines) == 16


def test_an_epoch_of_grown_batches_has_every_line_once(toy):
    cache, labels = LineCache(toy / "dev_cache"), LabelSet.read(toy / "labels.txt")
    batches = Batches(cache, 60 * list(range(10)), labels, 8, Training(batch_size=1, largest_batch_size=9), 1)
    assert batches.per_epoch == 200
    assert [len(widths) for _, widths in batches._plan(0)] == 200 * [3]


def test_synthetic_lines_are_squeezed_to_the_pitch_of_the_real_ones(toy):
    real, wide = LineCache(toy / "dev_cache"), LineCache(toy / "dev_cache")
    wide.widths = 3 * wide.widths
    labels, gently = LabelSet.read(toy / "labels.txt"), Training(distortion=1e-6, batch_size=1)
    batches = Batches(real, list(range(10)), labels, 8, gently, 1, synthetic=wide)
    planned = sorted(int(widths[0]) for _, widths in batches._plan(0))
    assert planned == pytest.approx(sorted(2 * real.widths.tolist()), abs=2)


def test_adding_synthetic_lines_trains_anew(toy, train, tmp_path):
    train(tmp_path / "model", "--epochs", 0.1)
    log = train(tmp_path / "model", "--epochs", 0.1, "--synthetic", toy / "dev_cache")
    assert "on 100 lines and 10 synthetic ones" in log


def test_the_parts_are_disjoint_whatever_the_seeds(toy):
    parts = [trainer_for(toy, Run(seed=k, part=(k, 3))).batches.lines.tolist() for k in (1, 2, 3)]
    assert sorted(line for part in parts for line in part) == list(range(100))


def test_a_stopped_run_ends_with_the_weights_of_an_unbroken_one(train, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_LINES_FOR_EACH_DEV_LINE", 1)
    train(tmp_path / "unbroken", "--epochs", 2)
    train(tmp_path / "reseeded", "--epochs", 2, "--seed", 2)
    step = Trainer.step
    with monkeypatch.context() as patch:
        patch.setattr(Trainer, "step", lambda self, n, done: step(self, n, done) if n < 17 else exit(1))
        train(tmp_path / "stopped", "--epochs", 2, status=1)
    assert "Going on from step 14" in train(tmp_path / "stopped", "--epochs", 2)
    unbroken, stopped, reseeded = (
        (tmp_path / name / "model.safetensors").read_bytes() for name in ("unbroken", "stopped", "reseeded")
    )
    assert stopped == unbroken != reseeded


def test_training_stops_when_dev_stalls_and_keeps_the_best(toy, train, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_LINES_FOR_EACH_DEV_LINE", 1)
    results, weights = iter([(3, 90), (1, 20), (2, 30), (2, 30), (0, 0)]), []

    def evaluate(self, _):
        weights.append(self.model.network.output.weight.detach().clone())
        return next(results)

    monkeypatch.setattr(Trainer, "_evaluate", evaluate)
    (tmp_path / "n.toml").write_text((toy / "network.toml").read_text() + "patience = 2")
    assert "No better for 2 checks" in train(tmp_path / "model", network=tmp_path / "n.toml")
    assert len(weights) == 4
    assert torch.equal(OpticalModel.load(tmp_path / "model").network.output.weight, weights[1])


def test_the_schedule_fits_the_minutes(train, tmp_path, monkeypatch):
    done = []
    step = Trainer.step
    monkeypatch.setattr(Trainer, "step", lambda self, n, share: done.append(share) or step(self, n, share))
    monkeypatch.setattr(trainer.time, "monotonic", lambda: 6.0 * len(done))  # each step takes six seconds
    train(tmp_path / "model", "--minutes", 2)
    assert done == pytest.approx([n / 20 for n in range(20)])
    rates = [learning_rate(Training(learning_rate=1), share) for share in (0, 0.03, 0.515, 1)]
    assert rates == pytest.approx([1 / 30, 1, 0.5, 0])


def test_a_model_to_start_from_keeps_its_labels_among_new_ones(model, train, tmp_path):
    LabelSet.from_texts(["ا درو x"]).write(tmp_path / "labels.txt")
    train(tmp_path / "model", "--init-model", model, "--epochs", 0.01, labels=tmp_path / "labels.txt")
    assert checks(tmp_path / "model")[0]["dev_cer"] == 0


def test_both_priors(toy, model, satr):
    satr("priors", "--kappa", 0.6, model, toy / "train_cache")
    optical, cache = OpticalModel.load(model), LineCache(toy / "train_cache")
    priors = Priors.read(model, optical.labels)
    frames = np.vstack(list(optical.log_posteriors(cache[i] for i in range(len(cache)))))
    assert np.exp(priors.log("mean")) == pytest.approx(np.exp(frames).mean(0), abs=2e-5)
    assert np.exp(priors.log("blank")) == pytest.approx([0.6, 0.1, 0.1, 0.1, 0.1])


def test_a_damaged_model_is_refused(toy, model, satr, tmp_path):
    def refusal():
        return satr("recognize", "--model", tmp_path / "copy", toy / "dev000.png", status=1).output

    shutil.copytree(model, tmp_path / "copy")
    LabelSet.from_texts(["ابت"]).write(tmp_path / "copy/labels.txt")
    assert "labels.txt is not the one" in refusal()
    (tmp_path / "copy/model.safetensors").write_bytes((model / "model.safetensors").read_bytes()[:-5])
    assert "cut short" in refusal()
    (tmp_path / "copy/model.safetensors").unlink()
    assert "is not a model" in refusal()


def test_muon_evens_the_singular_values_and_keeps_the_vectors():
    matrix = torch.randn(1, 40, 8, generator=torch.Generator().manual_seed(0)) * torch.linspace(0.1, 1, 8)
    u, _, vh = torch.linalg.svd(matrix[0], full_matrices=False)
    values = u.T @ orthogonalised(matrix)[0] @ vh.T
    torch.testing.assert_close(values, values.diag().diag(), atol=1e-4, rtol=0)
    assert 0.6 < values.diag().min() <= values.diag().max() < 1.25


def test_a_finished_model_outlives_a_rerun_with_other_options(model, train, tmp_path, monkeypatch):
    monkeypatch.setattr(trainer, "_LINES_FOR_EACH_DEV_LINE", 1)
    shutil.copytree(model, tmp_path / "model")
    step = Trainer.step
    monkeypatch.setattr(Trainer, "step", lambda self, n, done: step(self, n, done) if n < 9 else exit(1))
    assert "CER" in train(tmp_path / "model", "--epochs", 99, status=1)
    assert "with these options" in train(tmp_path / "model", "--epochs", 15)
    assert (tmp_path / "model/model.safetensors").read_bytes() == (model / "model.safetensors").read_bytes()


def test_a_run_goes_on_from_between_two_checks_with_its_minutes(train, tmp_path, monkeypatch):
    done, step = [], Trainer.step
    monkeypatch.setattr(trainer.time, "monotonic", lambda: 30.0 * len(done))

    def stop_at(last):
        def counted(self, n, share):
            done.append(share)
            return step(self, n, share) if n < last else exit(1)

        monkeypatch.setattr(Trainer, "step", counted)

    stop_at(5)
    train(tmp_path / "model", "--minutes", 4, status=1)
    stop_at(99)
    assert "Going on from step 4" in train(tmp_path / "model", "--minutes", 4)
    assert done == pytest.approx([n / 8 for n in (0, 1, 2, 3, 4, 5, 4, 5, 6, 7)])


def test_any_damage_to_a_model_or_a_checkpoint_is_named(model, train, tmp_path, monkeypatch):
    copy, random = shutil.copytree(model, tmp_path / "copy"), np.random.default_rng(0)
    whole = (model / "model.safetensors").read_bytes()
    header = 8 + int.from_bytes(whole[:8], "little")
    for place in [*random.integers(header, size=150), *random.integers(header, len(whole), 20)]:
        damaged = bytearray(whole)
        damaged[place] ^= 1 << random.integers(8)
        (copy / "model.safetensors").write_bytes(damaged)
        with suppress(SatrError):
            OpticalModel.load(copy).save(copy)
            assert (copy / "model.safetensors").read_bytes() == whole

    monkeypatch.setattr(trainer, "_MINUTES_BETWEEN_CHECKPOINTS", 0)
    step = Trainer.step
    monkeypatch.setattr(Trainer, "step", lambda self, n, done: step(self, n, done) if n < 2 else exit(1))
    train(tmp_path / "model", status=1)
    checkpoint = tmp_path / "model/unfinished/checkpoint"
    checkpoint.write_bytes(checkpoint.read_bytes()[:-9] + b"123456789")
    assert f"{checkpoint}: is damaged" in train(tmp_path / "model", status=1)


def test_a_model_of_half_the_size_reads_the_same(toy, model, tmp_path):
    OpticalModel.load(model).save(tmp_path, half=True)
    whole, half = (read_tensors(path / "model.safetensors")[0]["output.weight"] for path in (model, tmp_path))
    assert half.nbytes == whole.nbytes / 2
    line = LineCache(toy / "dev_cache")[0]
    whole, half = (np.exp(next(OpticalModel.load(path).log_posteriors([line]))) for path in (model, tmp_path))
    np.testing.assert_allclose(half, whole, atol=0.01)


def test_a_new_label_starts_from_the_nearest_shape(toy, model):
    initial, labels = OpticalModel.load(model), LabelSet.from_texts(["درو ذ"])
    output = Trainer(
        initial.spec, labels, LineCache(toy / "train_cache"), Run(), initial
    ).model.network.output
    thal, dal = labels.index["ذ_A"], initial.labels.index["د_A"]
    assert torch.equal(output.weight[thal], initial.network.output.weight[dal])
    assert output.bias[thal] < initial.network.output.bias[dal]


def test_a_model_to_start_from_brings_its_layers_and_its_preparation(toy, model, satr, tmp_path):
    (network := tmp_path / "n.toml").write_text(
        'layers = [{ kind = "lstm2d", cells = 1 }]\nimage.height = 20'
    )
    options = "--network", network, "--labels", toy / "labels.txt", "--init-model", model, "--epochs", 0.01
    paths = tmp_path / "cache", tmp_path / "cache", tmp_path / "model"
    satr("cache", "--network", network, toy / "dev", tmp_path / "cache")
    assert "Make the cache again" in satr("train", *options, *paths, status=1).output
    satr("cache", "--network", model, toy / "dev", tmp_path / "cache")
    satr("train", *options, *paths)
    assert checks(tmp_path / "model")[0]["dev_cer"] == 0


def test_a_network_on_normalised_lines_reads_and_passes_that_on(toy, train, satr, tmp_path):
    (network := tmp_path / "n.toml").write_text(
        (toy / "network.toml").read_text() + "[input]\nnormalised_height = 12"
    )
    train(tmp_path / "first", "--epochs", 12, network=network)
    train(tmp_path / "second", "--init-model", tmp_path / "first", "--epochs", 0.01)
    for name in "first", "second":
        assert OpticalModel.load(tmp_path / name).spec.input_height == 12
        read = satr("recognize", "--model", tmp_path / name, toy / "dev").output
        assert read.split() == (toy / "dev/text").read_text().split()
