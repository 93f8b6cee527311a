"""Each kind of file that the release stored gives what it gave then."""

import json
import re
import shutil
from pathlib import Path

import pytest

from tests.release.conftest import PRINTED

NUMBER = r"-?\d+\.\d+"
WORK, MODEL = Path("work/toy"), Path("work/toy/exp/lstm")


def assert_alike(today, then):
    """Processors round differently, so fractions need only be close."""
    assert re.sub(NUMBER, "#", today) == re.sub(NUMBER, "#", then)
    numbers = [[float(number) for number in re.findall(NUMBER, text)] for text in (today, then)]
    assert numbers[0] == pytest.approx(numbers[1], rel=0.01, abs=0.05)


def only_fields_of(then, today):
    """A record may gain fields."""
    if isinstance(then, dict):
        return {name: only_fields_of(then[name], today[name]) for name in then}
    return (
        [only_fields_of(*pair) for pair in zip(then, today, strict=True)] if isinstance(then, list) else today
    )


@pytest.mark.parametrize("command", PRINTED["commands"])
def test_a_command_prints_what_it_did(stored, satr, command):
    today, then = satr(*command.split()).stdout, PRINTED["commands"][command]
    if "jsonl" in command:
        today, then = ([json.loads(row) for row in text.splitlines()] for text in (today, then))
        today, then = json.dumps(only_fields_of(then, today)), json.dumps(then)
    assert_alike(today, then)


def test_a_model_and_a_cache_give_the_same_priors(stored, satr):
    then = (MODEL / "priors.json").read_text()
    (MODEL / "priors.json").unlink()
    satr("priors", MODEL, WORK / "cache/train")
    today = json.loads((MODEL / "priors.json").read_text())
    assert today["mean"] == pytest.approx(json.loads(then)["mean"], abs=0.002)


def test_posteriors_a_lang_directory_and_lm_bin_give_the_same_lattices(stored, satr):
    satr("graph", WORK / "data/lang_open", "graph")
    satr(
        "decode",
        "--model",
        MODEL,
        "--graph",
        "graph",
        "--output",
        "first",
        MODEL / "posteriors_test/posteriors.1.ark",
    )
    satr(
        "rescore",
        "--paragraphs",
        WORK / "data/test/utt2page",
        WORK / "data/lm_open/lm.bin",
        "first",
        "second",
    )
    then = PRINTED["commands"][f"lattice nbest --n 3 {MODEL}/decode_open_paragraphs_test"]
    assert_alike(satr("lattice", "nbest", "--n", 3, "second").stdout, then)


@pytest.mark.parametrize("system", ["lstm/decode_open", "lstm/decode_rescored", "class_full/decode"])
def test_lattices_and_tuned_weights_give_the_same_words(stored, satr, system):
    dev, test = (WORK / f"exp/{system}_{name}" for name in ("dev", "test"))
    satr("lattice", "best-path", "--weights", dev / "weights.json", test, "again")
    assert_alike(Path("again/hyp.ctm").read_text(), (test / "scoring/hyp.ctm").read_text())


@pytest.mark.parametrize("name", ["rover", "rover/all_systems"])
def test_a_combination_votes_as_it_did(stored, satr, name):
    folder = WORK / "exp" / name
    systems = json.loads((folder / "combination.json").read_text())["systems"]
    ctms = [system["name"].replace("_dev/", "_test/") for system in systems]
    satr("rover", "--combination", folder / "combination.json", "--output", "again.ctm", *ctms)
    assert_alike(Path("again.ctm").read_text(), (folder / "decode_test/scoring/hyp.ctm").read_text())


def test_training_goes_on_from_a_checkpoint(stored, satr):
    options = "--network", "toy.toml", "--labels", WORK / "data/labels.txt", "--epochs", 2
    caches = WORK / "cache/train", WORK / "cache/dev"
    assert "Going on from step 12." in satr("train", *options, *caches, "stopped").stderr
    (today,), (then,) = (
        json.loads(Path(m, "training.json").read_text())["checks"] for m in ("stopped", "unbroken")
    )
    assert today["step"] == then["step"]
    assert today["dev_loss"] == pytest.approx(then["dev_loss"], rel=0.2)
    assert "was trained on just these lines" in satr("train", *options, *caches, "unbroken").stderr


def test_features_and_an_alignment_train_the_same_trees(stored, satr):
    options = "--questions", "conf/classes/lossy.toml", "--leaves", 40, "--least-frames", 30, "--densities", 1
    satr("hmm", "cart", *options, WORK / "cache/pixels", WORK / "exp/cart/ci", "again")
    assert satr("hmm", "tree", "again").stdout == PRINTED["commands"][f"hmm tree {WORK}/exp/cart_lossy"]


def test_the_report_has_every_system(stored, satr):
    shutil.move(WORK, "moved")
    assert "17 system(s) on dev, test" in satr("report", "moved").output
