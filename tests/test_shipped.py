"""The model in the package. Its figures on handwriting are in docs/model-card.md; this line is synthetic."""

from random import Random

import pytest

import satr as api
from satr.bundle.shipped import SHIPPED, find_model
from satr.data.cache import LineCache
from satr.data.datadir import Utterance, write_data_dir
from satr.scoring.counts import character_errors
from satr.synth.demo.drawing import Writer, draw_page

TEXT = "اس سے بات کرنے کے بعد وہ واپس چلا گیا"


@pytest.fixture
def line(tmp_path):
    page, _ = draw_page([TEXT.split()], Writer.invent("one", "Amiri", Random(0)), "IUC", Random(0))
    page.save(tmp_path / "line.png")
    return tmp_path / "line.png"


def test_it_reads_with_no_options_and_with_a_graph_of_a_word_list(satr, line, tmp_path):
    greedy = satr("recognize", line).stdout.split("\t")[1].strip()
    assert character_errors(TEXT, greedy).rate < 30
    assert api.Recognizer().recognize(line).text == greedy

    (tmp_path / "words.txt").write_text("\n".join(TEXT.split()))
    satr("graph", "--words", tmp_path / "words.txt", tmp_path / "graph")
    assert satr("recognize", "--graph", tmp_path / "graph", line).stdout == f"{line}\t{TEXT}\n"


def test_lines_are_prepared_for_it_by_its_name(satr, line, tmp_path):
    write_data_dir(tmp_path / "data", [Utterance("a", line, TEXT, "one")])
    satr("cache", "--network", SHIPPED, tmp_path / "data", tmp_path / "cache")
    assert LineCache(tmp_path / "cache")[0].shape[0] == 48


def test_it_is_small_and_holds_no_text():
    files = sorted(find_model(SHIPPED).iterdir())
    assert [file.name for file in files] == ["bundle.json", "labels.txt", "model.safetensors", "priors.json"]
    assert sum(file.stat().st_size for file in files) < 8e6


def test_a_users_own_model_of_that_name_comes_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / SHIPPED).mkdir()
    assert find_model(SHIPPED).is_absolute()
    (tmp_path / SHIPPED / "labels.txt").touch()
    assert find_model(SHIPPED).resolve() == tmp_path / SHIPPED
