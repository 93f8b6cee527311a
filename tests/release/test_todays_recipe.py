"""Today's scripts, with the release's options and in its work directory."""

import shutil
from pathlib import Path

import pytest

from tests.release.conftest import PRINTED, run_script, unpack
from tests.release.test_old_recipe import results

CHECKOUT = Path(__file__).parents[2]
STUBBED = [
    *(
        f"steps/{name}.sh"
        for name in ("synthesize", "prepare_images", "train", "estimate_priors", "train_lm")
    ),
    *(f"steps/{name}.sh" for name in ("compute_posteriors", "decode", "rescore", "score", "rover", "report")),
    *(f"utils/{name}.sh" for name in ("make_labels", "prepare_lang", "mkgraph")),
]
STUB = """#!/usr/bin/env bash
(IFS=$'\\t' && echo "${0##*/}\t$*") >>calls
if [[ $0 == */score.sh ]]; then install -D work/toy/data/dev/text "${!#}_dev/scoring/hyp.txt"; fi
"""


def todays_scripts(folder):
    for name in "conf", "local", "steps", "utils":
        shutil.rmtree(folder / name)
        shutil.copytree(CHECKOUT / name, folder / name)
    shutil.copy(CHECKOUT / "run.sh", folder)


def test_the_releases_work_directory_is_fresh_and_gets_a_bundle(stored, satr):
    todays_scripts(stored)
    before = results()
    result = run_script(stored, "./run.sh")
    assert " again, since" not in result.stderr
    assert before.items() <= results().items()
    assert sorted(result.stdout.splitlines()) == sorted(PRINTED["scripts"]["./run.sh"].splitlines())
    line = "work/toy/data/images/test0/001.png"
    assert satr("recognize", "--model", "work/toy/bundle", line).stdout == f"{line}\tدوار او ارد رد\n"


def calls(folder, options):
    """The steps that run.sh calls, each with its options and arguments. None of them does any work."""
    for name in STUBBED:
        (folder / name).write_text(STUB)
    (folder / "steps/score_search.sh").write_text("#!/bin/sh\n")  # which the release lacks
    (folder / "local/openhart_tables.py").write_text("")
    for name in "train", "dev", "test":
        (folder / "work/toy/data" / name).mkdir(parents=True)
        for table in "images.scp", "text", "utt2page":
            (folder / "work/toy/data" / name / table).write_text("a b\n")
    run_script(folder, "./run.sh", "--stage", "1", "--stop-stage", "10", *options)
    found = []
    for row in (folder / "calls").read_text().splitlines():
        (step, *words), flags = row.split("\t"), {}
        while words[0].startswith("--"):
            flags[words[0]], words = words[1], words[2:]
        if step == "rover.sh":  # the release's ignored the measure
            flags.pop("--measure", None)
        found.append((step, words, {flag: value for flag, value in flags.items() if value}))
    return sorted(found, key=lambda call: call[:2])


@pytest.mark.parametrize(
    "options",
    [
        "--first-pass unigram --words-epochs 1 --synthetic-lines 5 --measure cer --seed 4 --kappa 0.5",
        "--extra-text none --open-vocabulary false --paragraphs false",
        "--networks 2 --nospace-networks 2 --priors blank,mean --words-epochs 1 --decode-options=--beam,3",
        "--priors blank --extra-text none --word-lm-options=--order,2",
        "--names train --extra-text= --nospace-networks 1",
    ],
)
def test_the_releases_options_call_the_same_steps(tmp_path, options):
    old, new = (unpack(tmp_path / name, "recipe", "inputs") for name in ("old", "new"))
    todays_scripts(new)
    words = [word.replace(",", " ") for word in options.split()]
    assert calls(new, words) == calls(old, words)
