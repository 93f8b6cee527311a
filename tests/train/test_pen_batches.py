import torch

from satr.data.cache import LineCache
from satr.optical.spec import Training
from satr.script.labelset import LabelSet
from satr.synth.pen import PenText
from satr.train.distributed import ProcessGroup
from satr.train.pen_batches import PenBatches, PenLines


def test_real_lines_take_turns_beside_fresh_pen_lines_and_a_step_decides_its_batch(toy):
    cache = LineCache(toy / "dev_cache")
    labels = LabelSet.from_texts([*cache.texts, "ضغث"])
    pen = PenLines(PenText(["ضغث"], labels), 3)

    def make():
        return PenBatches(cache, list(range(8)), labels, 8, Training(batch_size=1), 1, ProcessGroup(), pen)

    batches = make()
    epoch = [batches[step] for step in range(batches.per_epoch)]
    real = sorted(b.targets.tolist() for b in epoch if labels.index["ض_B"] not in b.targets)
    assert len(epoch) == 32
    assert real == sorted(labels.encode(text) for text in cache.texts[:8])
    assert len({batch.images.numpy().tobytes() for batch in epoch}) == 32
    assert torch.equal(make()[20].images, epoch[20].images)


def test_text_that_the_labels_cannot_spell_is_named(toy, satr, tmp_path):
    (text := tmp_path / "text.txt").write_text("漢字\n", "utf-8")
    options = "--network", "conf/networks/lstm_pen.toml", "--labels", toy / "labels.txt", "--pen-text", text
    result = satr("train", *options, toy / "train_cache", toy / "dev_cache", tmp_path / "model", status=1)
    assert result.stderr.startswith(f"{text}: has no word")
