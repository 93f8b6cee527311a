import random
import re
import subprocess
import sys
from pathlib import Path

import pytest

from satr.lm.arpa import read_arpa
from satr.lm.automaton import Automaton
from satr.script.labelset import LabelSet
from tests.lm.helpers import Arpa, write

RECIPE = Path(__file__).parents[2]
WORDS = ["كتب", "الولد", "درساً", "في", "دفتر", "جديد", "ثم", "قرأ", "لا", "كلام", "١٢", "سلام،"]


def sentences(seed, words, count=60, length=6):
    rng = random.Random(seed)
    return [" ".join(rng.choices(words, k=length)) for _ in range(count)]


@pytest.fixture
def arguments(tmp_path):
    """The labels, the two data directories and the result."""
    for name, lines in ("train", sentences(0, WORDS)), ("dev", sentences(1, [*WORDS, "كلب", "سلم"], 20)):
        (tmp_path / name).mkdir()
        write(tmp_path / name / "text", [f"line{n} {line}" for n, line in enumerate(lines)])
    LabelSet.from_texts([*WORDS, "كلب سلم ظ"]).write(tmp_path / "labels.txt")
    return [tmp_path / name for name in ("labels.txt", "train", "dev", "my lm")]


@pytest.fixture
def extra(tmp_path):
    (folder := tmp_path / "extra text").mkdir()
    write(folder / "near.txt", sentences(2, ["كلب", "كَلب", *WORDS[:4]], 3, length=200))
    write(folder / "latin.txt", ["nothing to spell"])
    (folder / ".DS_Store").write_bytes(b"\xff\x01")
    return folder


@pytest.mark.parametrize("units", ["word", "char", "subword"])
@pytest.mark.parametrize("first_pass", ["pruned", "unigram"])
def test_both_passes(satr, arguments, extra, units, first_pass):
    options = "--units", units, "--order", 3, "--first-pass", first_pass, "--first-pass-size", 150
    log = satr("lm", "build", *options, "--memory", "100M", *arguments, extra).stderr
    assert sum(map(float, re.findall(r"weight ([\d.]+)", log))) == pytest.approx(1, abs=0.002)
    assert re.search(r"warning: .*latin.txt", log)
    assert re.search(r"lm.arpa.gz: .*perplexity [\d.]+, OOV rate", log)

    out = arguments[-1]
    full, first = Arpa(out / "lm.arpa.gz"), Arpa(out / "first_pass.arpa.gz")
    assert read_arpa(out / "first_pass.arpa.gz").words == Automaton.load(out / "lm.bin").words
    assert len(first.prob) == (150 if first_pass == "pruned" else len(full.words) + 1) < len(full.prob)
    assert max(full.worst_sum(), first.worst_sum()) < 1e-4
    assert not any("سلم" in word for word in full.words), "only dev has it"
    if units == "word":
        assert set(full.words) == {"</s>", "<unk>", "كلب", *WORDS[:-2], "1", "2", "سلام", "،"}
    else:
        assert {"▁", "ظ", "ً", "لا", "1"} <= set(full.words)


def test_a_line_may_begin_and_end_inside_a_paragraph(satr, arguments, tmp_path):
    paragraph = "كتب " + sentences(3, ["كلب", "سلم"], 1, length=600)[0] + " جديد"
    satr("lm", "build", "--estimator", "builtin", *arguments, write(tmp_path / "one.txt", [paragraph]))
    model = Arpa(arguments[-1] / "lm.arpa.gz")
    assert model.p(("<s>",), "كلب") > 0.03
    assert model.p(("سلم", "كلب"), "</s>") > 0.03


def test_bad_sources(satr, arguments, tmp_path):
    (folder := tmp_path / "folder").mkdir()
    assert "holds no files" in satr("lm", "build", *arguments, folder, status=1).stderr
    write(folder / "old.txt", ["كتب الولد"], "cp1256")
    assert "old.txt:1: is not UTF-8" in satr("lm", "build", *arguments, folder, status=1).stderr
    assert "old.txt: 2 tokens" in satr("lm", "build", "--encoding", "cp1256", *arguments, folder).stderr
    for n in range(100):
        write(folder / f"{n}.txt", ["كتب"])
    assert "the limit is 100" in satr("lm", "build", *arguments, folder, status=1).stderr
    write(tmp_path / "dev" / "text", ["line1"])
    assert "holds no transcripts" in satr("lm", "build", *arguments, status=1).stderr


def run(*command):
    result = subprocess.run([str(part) for part in command], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result


def test_the_step_is_redone_only_when_stale(arguments, extra):
    step = RECIPE / "steps/train_lm.sh", "--units", "char", "--order", 4, *arguments, extra
    assert "char 4-gram" in run(*step).stderr
    assert (arguments[-1] / "lm.arpa.gz").read_bytes() == (arguments[-1] / "first_pass.arpa.gz").read_bytes()
    assert "up to date" in run(*step).stderr
    write(extra / "more.txt", WORDS)
    assert "more.txt: 14 tokens" in run(*step).stderr


def test_the_tables_hold_text_out_of_every_source(tmp_path):
    lines = [" ".join(WORDS[int(digit)] for digit in f"{n:06}") for n in range(200)]
    sources = write(tmp_path / "first", lines), write(tmp_path / "copy", lines[100:])
    output = run(sys.executable, RECIPE / "local/lm_tables.py", "--size", 50, *sources).stdout
    assert "60 tokens for the weights, and 60 for the perplexities" in output
    assert "| first | 1,080 |" in output
    assert "| copy | 480 |" in output
    assert re.search(r"\| 3( \| [\d.]+){4} \|(?s:.*)\| 50( \| [\d.]+){3} \|", output)


def test_makhzan(tmp_path):
    (tmp_path / "text").mkdir()
    body = '<section><heading>ایک</heading><p>دو <annotation lang="en">two</annotation> تین</p></section>'
    write(
        tmp_path / "text/1.xml", [f"<document><meta><title>سر</title></meta><body>{body}</body></document>"]
    )
    write(tmp_path / "text/2.xml", ["<document><body>"])
    result = run(sys.executable, RECIPE / "local/makhzan.py", tmp_path, tmp_path / "out.txt")
    assert (tmp_path / "out.txt").read_text() == "ایک\nدو two تین\n"
    assert "2.xml:2: left out" in result.stderr


def test_open_units_are_characters_until_the_text_is_large(satr, arguments, monkeypatch):
    assert "char 8-gram" in satr("lm", "build", "--units", "open", *arguments).stderr
    monkeypatch.setattr("satr.lm.building._MOST_TOKENS_AS_CHARACTERS", 10)
    assert "subword 4-gram" in satr("lm", "build", "--units", "open", *arguments).stderr
