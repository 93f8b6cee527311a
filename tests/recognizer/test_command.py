import json
import os
from pathlib import Path

import pytest
from PIL import Image

from satr.formats.ctm import read_ctm
from tests.recognizer.bars import BOXES, TEXT, BarReader, draw


def test_files_folders_and_data_directories_keep_their_order(recognize):
    for name, text in (
        ("lines/b.PNG", "دو"),
        ("lines/a.png", "ود"),
        ("lines/0/c.tif", "درو"),
        ("data/x.png", TEXT),
    ):
        Path(name).parent.mkdir(exist_ok=True)
        draw(text).save(name)
    Path("lines/notes.xml").write_text("<notes/>")
    Path("lines/._a.png").touch()
    Path("lines/again").symlink_to(".")
    Path("data/images.scp").write_text("z x.png\nm missing.png\na lines/a.png\n")
    Path("empty").mkdir()
    result = recognize("./line.png", "data", "empty", "lines/", status=1)
    assert result.stdout.splitlines() == [
        f"./line.png\t{TEXT}",
        f"z\t{TEXT}",
        "a\tود",
        "lines/a.png\tود",
        "lines/b.PNG\tدو",
        "lines/0/c.tif\tدرو",
    ]
    missing, empty = result.stderr.splitlines()
    assert "missing.png: cannot be read" in missing
    assert empty.startswith("empty: holds no images")


def test_a_damaged_list_does_not_stop_the_rest(recognize):
    Path("data").mkdir()
    Path("data/images.scp").write_bytes(b"a line.png\nb \0\n")
    result = recognize("data", "x" * 300, "line.png", "-o", "out", status=1)
    assert Path("out").read_text() == f"a\t{TEXT}\nline.png\t{TEXT}\n"
    assert "images.scp:2" in result.stderr


def test_json_lines(recognize, model):
    Image.new("L", (200, 40), 250).save(odd := os.fsdecode(b'"\xff\n.png'))
    output = recognize("--graph", model / "graph", "--format", "jsonl", "--nbest", 2, "line.png", odd)
    line, blank = map(json.loads, output.stdout_bytes.decode().splitlines())
    assert (line["id"], line["text"], line["nbest"][0]["text"], len(line["nbest"])) == (
        "line.png",
        TEXT,
        TEXT,
        2,
    )
    assert [(w["text"], tuple(w["box"])) for w in line["words"]] == list(
        zip(TEXT.split(), BOXES, strict=True)
    )
    assert line["confidence"] == pytest.approx(sum(w["confidence"] for w in line["words"]) / 3, abs=1e-3)
    assert (blank["id"], blank["text"], blank["words"], blank["confidence"]) == (odd, "", [], None)


@pytest.mark.parametrize("graph", [False, True])
def test_the_ctm_is_the_recipes(recognize, satr, model, graph, monkeypatch):
    monkeypatch.setattr("satr.recognizer.models.load_model", lambda _, use_gpu: BarReader())
    Path("data").mkdir()
    Path("data/images.scp").write_text("a line.png\n")
    satr("posteriors", model, "data", "a.ark")
    labels = model / "graph/labels.txt"
    if graph:
        satr("decode", "--labels", labels, "--graph", model / "graph", "--output", "first", "a.ark")
        satr("rescore", model / "lm.arpa", "first", "second")
        satr("lattice", "best-path", "second", "out")
    else:
        satr("greedy", "--model", labels.parent, "--output", "out", "a.ark")
    options = ["--graph", model / "graph", "--lm", model / "lm.arpa"] * graph
    assert recognize(*options, "--format", "ctm", "data").stdout == Path("out/hyp.ctm").read_text()


def test_a_name_cannot_break_its_row(recognize):
    draw().save("a\tb\n.png")
    assert recognize("a\tb\n.png").stdout == f"a%09b%0A.png\t{TEXT}\n"


def test_a_ctm_key_has_no_space(recognize):
    draw().save("my line.png")
    recognize("--format", "ctm", "-o", "out.ctm", "my line.png")
    assert [word.text for word in read_ctm(Path("out.ctm"))["my%20line.png"]] == TEXT.split()


@pytest.mark.parametrize(
    "output", ["line.png", "soft", "hard", "here/line.png", "data/images.scp", "data/text"]
)
def test_no_input_is_overwritten(recognize, output):
    Path("data").mkdir()
    Path("data/images.scp").write_text("a line.png\n")
    Path("data/text").write_text("a x\n")
    Path("soft").symlink_to("line.png")
    Path("hard").hardlink_to("line.png")
    Path("here").symlink_to(".")
    before = Path(output).read_bytes()
    assert "overwrites no input" in recognize("data", "--output", output, status=1).stderr
    assert Path(output).read_bytes() == before


def test_an_earlier_output_is_replaced_but_not_a_file_of_the_model(recognize, model):
    for _ in range(2):
        recognize("line.png", "-o", "out.txt")
    assert Path("out.txt").read_text() == f"line.png\t{TEXT}\n"
    recognize("line.png", "-o", model / "lm.arpa", status=1)
