import json
import os
import shutil
import signal
import sqlite3
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from satr.index import Index
from satr.index.writer import Writer
from tests.index.lattices import write_decoded
from tests.recognizer.bars import BOXES, draw

PAGE = """<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15">
<Page imageFilename="page.png" imageWidth="400" imageHeight="200"><TextRegion id="r">
<TextLine id="one"><Coords points="50,20 276,20 276,70 50,70"/></TextLine>
<TextLine id="two"><Coords points="50,120 276,120 276,170 50,170"/></TextLine>
</TextRegion></Page></PcGts>"""


def found(query, **options):
    with Index("index") as index:
        return index.search(query, 0.5, **options)


def names(query):
    return sorted(hit.line for hit in found(query))


def write_page(second="درو ورد"):
    page = Image.new("L", (400, 200), 255)
    page.paste(draw(), (50, 20))
    page.paste(draw(second), (50, 120))
    page.save("page.png")
    Path("page.xml").write_text(PAGE)


@pytest.mark.parametrize("greedy", [False, True])
def test_a_hit_has_its_file_and_its_box(add, bars, greedy):
    draw().save("line.png")
    add("line.png", *["--model", bars.parent] * greedy)
    for word, box in zip(["در", "ود", "رو"], BOXES, strict=True):
        (hit,) = found(word)
        assert (hit.line, hit.file, hit.page, hit.text) == (
            "line.png",
            Path("line.png").resolve(),
            1,
            "در ود رو",
        )
        np.testing.assert_allclose(hit.box, box, atol=1)
    np.testing.assert_allclose(found("ود رو")[0].box, (30, 10, 136, 40), atol=1)
    assert sorted(os.listdir()) == ["index", "line.png"]  # noqa: PTH208


@pytest.mark.parametrize("name", ["book.tif", "book.pdf"])
def test_hits_are_on_their_own_pages(add, name):
    draw("درو ورد").save(name, save_all=True, append_images=[draw()], resolution=150, quality=100)
    add(name)
    assert [(hit.page, hit.file.name) for word in ("ورد", "ود") for hit in found(word)] == [
        (1, name),
        (2, name),
    ]
    assert found("ود")[0].line.startswith(f"{name}#p2")


def test_a_page_is_read_again_when_its_image_changes(add):
    write_page()
    add("page.xml")
    (hit,) = found("ود")
    assert (hit.line, hit.file.name, hit.image.name) == ("page.xml#one", "page.xml", "page.png")
    np.testing.assert_allclose(hit.box, np.add(BOXES[1], (50, 20, 50, 20)), atol=1)
    assert names("ورد") == ["page.xml#two"]
    assert "added 0 line(s)" in add("page.xml")
    write_page("دد ور")
    assert "added 2 line(s)" in add("page.xml")
    assert (names("ورد"), names("دد"), names("ود")) == ([], ["page.xml#two"], ["page.xml#one"])


def test_only_what_is_new_or_changed_is_read(add, bars):
    Path("scans").mkdir()
    for name in "abc":
        draw().save(f"scans/{name}.png")
    assert "from 3 file(s)." in add("scans", "scans/a.png")
    os.utime("scans/a.png", (0, 0))
    draw("درو ورد").save("scans/b.png")
    draw().save("scans/d.png")
    assert "from 2 file(s); 2 file(s) were there" in add("scans")
    assert names("ود") == ["scans/a.png", "scans/c.png", "scans/d.png"]
    with sqlite3.connect("index") as database:
        assert not database.execute("SELECT * FROM spots WHERE line NOT IN (SELECT id FROM lines)").fetchall()
    database.close()

    Path("scans").rename("moved")
    assert "from 0 file(s); 4 file(s) were there" in add("moved")
    assert [(hit.line, hit.file.exists()) for hit in found("ورد")] == [("moved/b.png", True)]
    Path("moved/c.png").unlink()
    assert "removed 1 file(s)" in add("moved", "--prune")
    assert "from 3 file(s)." in add("moved", "--model", bars.parent)
    assert names("ود") == ["moved/a.png", "moved/d.png"]


def test_a_bad_file_is_named_and_tried_again(add):
    draw().save(os.fsdecode(b"good\xff.png"))
    Path("bad.png").write_text("no image")
    for _ in range(2):
        said = add(".", "missing.png", status=1)
        assert "bad.png: " in said and "missing.png: " in said
    assert names("ود") == [os.fsdecode(b"./good\xff.png")]


def test_a_copy_of_the_whole_folder_is_not_indexed_twice(add, tmp_path, monkeypatch):
    Path("project").mkdir()
    monkeypatch.chdir("project")
    write_page()
    draw().save("line.png")
    add("line.png", "page.xml")
    monkeypatch.chdir(shutil.copytree(tmp_path / "project", tmp_path / "copy"))
    assert "from 0 file(s); 2 file(s) were there" in add("line.png", "page.xml")
    assert sorted(hit.image for hit in found("ود")) == [
        Path(name).resolve() for name in ("line.png", "page.png")
    ]


def test_a_page_file_takes_the_place_of_its_image_unless_both_are_named(add):
    write_page()
    add("page.png")
    add(".")
    assert [name for name, _ in Index("index").texts()] == ["./page.xml#one", "./page.xml#two"]
    Path("index").unlink()
    add("page.png", "page.xml")
    assert "page.png" in dict(Index("index").texts())


def test_pruning_needs_no_input_and_keeps_what_it_cannot_look_at(add):
    for name in "a.png", "b.png":
        draw().save(name)
    assert "Give an INPUT" in add("--prune", status=2)
    add("a.png", "b.png")
    for name in "a.png", "b.png":
        Path(name).unlink()
    Path("b.png").symlink_to("b.png")
    assert "removed 1 file(s)" in add("--prune")
    assert names("ود") == ["b.png"]


def test_a_hit_is_one_row_whatever_its_name(add, satr):
    draw().save("a\tb\nc\r.png")
    add("a\tb\nc\r.png")
    assert satr("search", "index", "ود").stdout.split("\t")[:2] == ["ود", "a%09b%0Ac%0D.png"]
    assert json.loads(satr("search", "index", "ود", "--format", "jsonl").stdout)["line"] == "a\tb\nc\r.png"


def test_a_scan_that_was_replaced_is_not_shown_as_the_old_one(add, satr):
    write_page()
    add("page.xml")
    os.utime("page.png", (0, 0))
    assert not satr("search", "index", "ورد", "--html", "hits.html").stderr
    write_page("دد ور")
    assert "has changed since" in satr("search", "index", "ورد", "--html", "hits.html").stderr
    assert "<img" not in Path("hits.html").read_text()


def test_a_long_file_goes_on_from_where_it_was_stopped(add, monkeypatch):
    draw().save("book.tif", save_all=True, append_images=[draw()] * 3)
    store = Writer.add

    def stop_at_three(self, source, page, *rest):
        if page == 3:
            raise KeyboardInterrupt
        store(self, source, page, *rest)

    with monkeypatch.context() as patch:
        patch.setattr(Writer, "add", stop_at_three)
        add("book.tif", status=1)
    assert [hit.page for hit in found("ود")] == [1, 2]
    assert "added 2 line(s)" in add("book.tif")
    assert [hit.page for hit in found("ود")] == [1, 2, 3, 4]


# It stops within the transaction of its second batch, when the lines are written and their spots are not.
STALLING = """
import sys, time
from satr.index import Index, decoded, writer
decoded._BATCH = 2
begin = writer.Writer._file
def stall(self, source, page, pages):
    file = begin(self, source, page, pages)
    if page == 2:
        self._database.execute("INSERT INTO lines SELECT NULL, file, 2, name, image, text, places FROM lines")
        print(flush=True)
        time.sleep(600)
    return file
writer.Writer._file = stall
Index("index").add("decoded")
"""


def test_a_search_works_while_indexing_runs_and_a_kill_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_decoded(Path("decoded"), dict.fromkeys("abcde", "كتب الولد"))
    with subprocess.Popen([sys.executable, "-c", STALLING], stdout=subprocess.PIPE) as indexer:
        try:
            assert indexer.stdout.readline()
            assert names("الولد") == ["a", "b"]
        finally:
            indexer.send_signal(signal.SIGKILL)
    assert len(Index(shutil.copy("index", "without_its_log")).search("الولد")) == 2
    assert names("الولد") == ["a", "b"]
    monkeypatch.setattr("satr.index.decoded._BATCH", 2)
    assert Index("index").add("decoded").lines == 3
    assert [name for name, _ in Index("index").texts()] == names("الولد") == list("abcde")
    shutil.copy("index", "copy")
    assert len(Index("copy").search("الولد")) == 5


def test_an_open_index_sees_what_is_added(tmp_path):
    with Index(tmp_path / "index") as first:
        first.add(write_decoded(tmp_path / "one", {"a": "كتب"}))
        assert len(first.search("كتب")) == 1
        Index(tmp_path / "index").add([write_decoded(tmp_path / "two", {"b": "كتب"})])
        assert len(first.search("كتب")) == 2
