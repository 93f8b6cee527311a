"""The bundles in the package. These lines are synthetic: docs/results.md has the figures on handwriting."""

import json
import os
import subprocess
import sys
from random import Random

import pytest
from PIL import Image

import satr as api
from satr.adaptation.inputs import Document
from satr.adaptation.start import choose_model
from satr.base.parallel import usable_cores
from satr.bundle.manifest import Bundle
from satr.bundle.shipped import find_model, shipped_names
from satr.data.cache import LineCache
from satr.data.datadir import Utterance, write_data_dir
from satr.optical.stored import StoredModel
from satr.recognizer.inputs import Input
from satr.recognizer.language import are_urdu
from satr.scoring.counts import character_errors
from satr.synth.demo.drawing import Writer, draw_page

URDU = "اس سے بات کرنے کے بعد وہ واپس چلا گیا"
ARABIC = "ذهب الطالب إلى المكتبة في الصباح الباكر"


@pytest.fixture(autouse=True)
def cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp() / "shipped"))


def drawn(text, path):
    page, _ = draw_page([text.split()], Writer.invent("one", "Amiri", Random(0)), "IUC", Random(0))
    page.save(path)
    return path


@pytest.fixture
def urdu(tmp_path):
    return drawn(URDU, tmp_path / "urdu.png")


@pytest.fixture
def arabic(tmp_path):
    return drawn(ARABIC, tmp_path / "arabic.png")


def test_with_no_model_each_line_is_read_in_its_language(satr, arabic, urdu, tmp_path):
    Image.new("L", (300, 60), 255).save(blank := tmp_path / "blank.png")
    result = satr("recognize", "--format", "jsonl", urdu, arabic, blank, urdu)
    rows = [json.loads(row) for row in result.stdout.splitlines()]
    assert [row["language"] for row in rows] == ["ur", "ar", None, "ur"] and not result.stderr
    assert character_errors(URDU, rows[0]["text"]).rate < 30
    assert character_errors(ARABIC, rows[1]["text"]).rate < 10
    assert not set(rows[1]["text"]) & set("یکہ")
    assert api.Recognizer().recognize(arabic).text == rows[1]["text"]


def test_urdu_does_not_wait_for_the_arabic_graph(satr, urdu, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    satr("recognize", urdu)
    (words,) = tmp_path.glob("satr/*/graph/words.txt")
    assert words.read_bytes() == (find_model("urdu_open") / "graph/words.txt").read_bytes()


def test_processes_give_the_text_the_warnings_and_the_errors_of_threads(satr, tmp_path):
    words = [drawn(word, tmp_path / f"{n}.png") for n, word in enumerate(URDU.split()[2:5])]
    Image.open(drawn(ARABIC, bad := tmp_path / "bad.png")).rotate(180).save(bad)
    inputs = [*words * 43, bad, tmp_path / "missing.png", *words]
    arguments = [
        "recognize",
        "--model",
        "urdu",
        "--upright",
        "--layout",
        "line",
        "--format",
        "jsonl",
        *inputs,
    ]
    command = [sys.executable, "-X", "importtime", "-m", "satr", *arguments]
    forked, threaded = subprocess.run(command, capture_output=True, text=True), satr(*arguments, status=1)
    messages = [row for row in forked.stderr.splitlines() if not row.startswith("import time:")]
    assert ("multiprocessing.popen_fork" in forked.stderr) == (usable_cores() > 1) and forked.returncode == 1
    assert forked.stdout == threaded.stdout and forked.stdout.count("\n") == 133
    assert sorted(messages) == sorted(threaded.stderr.splitlines()) and len(messages) == 2


def test_processes_share_what_is_unpacked(tmp_path, arabic):
    Image.new("L", (200, 48), 255).save(blank := tmp_path / "blank.png")
    command = [sys.executable, "-m", "satr", "recognize", *[blank] * 128, *[arabic] * 24]
    no_cache = os.environ | {"XDG_CACHE_HOME": str(blank)}
    done = subprocess.run(command, capture_output=True, text=True, env=no_cache, check=True)
    assert done.stdout.count("\n") == 152 and done.stderr.count("arabic: is unpacked for this run only") == 1


def test_each_language_has_a_reranker(arabic, urdu):
    first, second = api.Recognizer(rerank=True).recognize_all([arabic, urdu], nbest=3)
    assert character_errors(ARABIC, first.text).rate < 10 and character_errors(URDU, second.text).rate < 30
    # A reranked lattice counts its costs from the best text.
    assert [line.nbest[0][1] for line in (first, second)] == pytest.approx([0, 0], abs=0.05)


def test_adaptation_starts_from_the_bundle_for_most_lines(arabic, urdu):
    ar, ur = (Document(Input(str(path), path)) for path in (arabic, urdu))
    assert (choose_model([ar, ur, ur]).name, choose_model([ur, ar, ar]).name) == ("urdu_open", "arabic")


def test_a_short_line_follows_its_page():
    short, arabic, urdu = "كا", ARABIC, "اس سى بات كرنى كى بعد وه واپس چلا گيا"
    assert are_urdu([short]) == [False]
    assert are_urdu([urdu, short, urdu]) == [True] * 3
    assert are_urdu([arabic, short, arabic, urdu]) == [False, False, False, True]


def test_a_line_that_cannot_be_read_gets_a_warning(satr, arabic):
    Image.open(arabic).rotate(180).save(arabic)
    warnings = satr("recognize", "--upright", arabic).stderr
    assert f"warning: {arabic}: is read with very low confidence" in warnings


@pytest.mark.parametrize(("text", "model"), [(URDU, []), (ARABIC, ["--model", "arabic"])], ids=["ur", "ar"])
def test_a_graph_is_read_with_the_model_that_it_was_built_for(satr, tmp_path, text, model):
    line = drawn(text, tmp_path / "line.png")
    (tmp_path / "words.txt").write_text("\n".join(text.split()))
    satr("graph", *model, "--words", tmp_path / "words.txt", tmp_path / "graph")
    assert satr("recognize", "--graph", tmp_path / "graph", line).stdout == f"{line}\t{text}\n"


def test_lines_are_prepared_for_one_by_its_name(satr, urdu, tmp_path):
    write_data_dir(tmp_path / "data", [Utterance("a", urdu, URDU, "one")])
    satr("cache", "--network", "urdu", tmp_path / "data", tmp_path / "cache")
    assert LineCache(tmp_path / "cache")[0].shape[0] == 48


def test_they_are_small_credit_their_data_and_take_lines_prepared_alike():
    assert shipped_names() == ["arabic", "urdu", "urdu_open"]
    bundles = [Bundle.open(name, with_graph=False) for name in shipped_names()]
    assert all(bundle.licences and bundle.credits for bundle in bundles)
    assert len({StoredModel.load(bundle.model).spec.image for bundle in bundles}) == 1
    assert sum(file.stat().st_size for file in find_model("urdu").parent.rglob("*")) < 60e6


def test_a_users_own_model_of_that_name_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "urdu").mkdir()
    assert find_model("urdu").is_absolute()
    (tmp_path / "urdu/labels.txt").touch()
    assert find_model("urdu").resolve() == tmp_path / "urdu"
    (tmp_path / "urdu/labels.txt").write_text("1.png\ta transcript\n")
    assert find_model("urdu").is_absolute()


def test_a_users_own_model_is_never_the_default(arabic, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "arabic").symlink_to(find_model("urdu"))
    assert api.Recognizer().recognize(arabic).language == "ar"
