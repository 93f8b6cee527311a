import shutil
import subprocess
from pathlib import Path

import pytest

from satr.data import extraction
from satr.data.datadir import read_data_dir
from tests.data.samples import (
    TEXTS,
    WHOLE_PAGE,
    contents,
    line_image,
    madcat_page,
    page_image,
    page_xml,
    texts,
    write,
)

RECIPE = Path(__file__).parents[2]
NEWS, WEB = "NHR_ARB_20070113.0052_11_LDC0001", "arb-NG-2-76513-5612324_2_LDC0009"


def facts(data, field):
    """For each set, the values of a field of its lines."""
    sets = (scp.parent for scp in data.glob("*/images.scp"))
    return {path.name: {getattr(line, field) for line in read_data_dir(path)} for path in sets}


@pytest.fixture
def releases(corpus):
    madcat_page(corpus / "LDC2012T15", NEWS)
    madcat_page(corpus / "ldc" / "LDC2013T09" / "madcat_phase2_training", WEB, writer="LDC0009")
    madcat_page(corpus / "LDC2013T15", "third")
    for phase in 1, 2, 3:
        madcat_page(corpus / "LDC2026T05" / "madcat_phase1-3_eval" / f"phase{phase}", f"eval{phase}")
    write(
        corpus / "LDC2012T15" / "docs" / "writing_conditions.tab",
        f"{NEWS}\t1\tx\tIUC\r\n{WEB}\t1\tx\tPLF\r\n",
    )
    return corpus


def test_openhart_has_the_papers_splits(satr, releases, data, prepared):
    prepared("openhart", "--words")
    train = {NEWS, WEB, "third"}
    pages = {"train": train, "train_words": train, "dev": {"eval1"}, "eval2010": {"eval2"}, "test": {"eval3"}}
    assert facts(data, "page") == pages
    assert contents(data / "test") == WHOLE_PAGE
    assert texts(data / "train_words") == " ".join(TEXTS * 3).split()
    assert {(x.page, x.writer, x.genre, x.conditions) for x in read_data_dir(data / "train")} == {
        (NEWS, "LDC0001", "newswire", "pen,unlined,careful"),
        (WEB, "LDC0009", "web", "pencil,lined,fast"),
        ("third", "LDC0001", "web", ""),
    }
    for name in pages:
        assert "warning" not in satr("data", "validate", data / name).output


def test_each_page_is_read_once(releases, prepared, monkeypatch):
    opened, open_image = [], extraction.open_image
    monkeypatch.setattr(extraction, "open_image", lambda path: opened.append(path) or open_image(path))
    prepared("openhart", "--words")
    assert sorted(opened) == sorted(releases.rglob("*.tif"))


def test_a_table_overrides_the_genre(releases, data, prepared):
    write(releases / "genres.tab", "page\tgenre\nEVAL3\tNewswire\neval9\tweb\n")
    assert 'name: 1, such as "eval9"' in prepared("openhart")
    assert facts(data, "genre")["test"] == {"newswire"}


def test_kaldis_lists(tmp_path, releases, data, prepared):
    for part, name in ("train", NEWS), ("dev", WEB), ("test", "third"):
        write(
            tmp_path / "lists" / f"madcat.{part}.raw.lineid", f"{name}.madcat.xml s1\n{name}.madcat.xml s2\n"
        )
    prepared("openhart", "--splits", tmp_path / "lists")
    assert facts(data, "page") == {"train": {NEWS}, "dev": {WEB}, "test": {"third"}}


def test_openhart_without_the_evaluation_release(releases, prepared):
    shutil.rmtree(releases / "LDC2026T05")
    said = prepared("openhart", status=1)
    assert "no pages for dev or test" in said and "--splits" in said


def test_a_bad_page_leaves_training_but_stays_in_evaluation(releases, data, prepared):
    for name in NEWS, "eval3":
        next(releases.rglob(f"{name}.tif")).write_bytes(b"II")
    prepared("openhart")
    assert facts(data, "page")["train"] == {WEB, "third"}
    assert texts(data / "test") == TEXTS


def test_train_loses_a_page_that_is_evaluated_on(releases, data, prepared):
    madcat_page(releases / "LDC2012T15", "eval3")
    assert "repeats eval3" in prepared("openhart")
    assert len(texts(data / "train")) == 9
    assert contents(data / "test") == WHOLE_PAGE


def test_uhwr(corpus, data, prepared):
    def listing(numbers):
        for n in numbers:
            line_image(corpus / "Dataset" / "images" / f"{n}.jpg")
        return "".join(f"Dataset/images/{n}.jpg\tسطر {n // 2}\r\n" for n in numbers)

    write(corpus / "train.txt", listing(range(80)))
    write(corpus / "val.txt", listing(range(80, 83)))
    write(corpus / "Dataset" / "images" / "81.jpg", b"")
    prepared("uhwr")
    sets = facts(data, "text")
    assert {name: len(texts(data / name)) for name in sets} == {"train": 76, "dev": 4, "val": 3}
    assert not sets["train"] & sets["dev"]
    write(corpus / "test.txt", listing([90]))
    prepared("uhwr")
    assert facts(data, "text") == sets | {"test": {"سطر 45"}}


def test_splits_by_page_follow_the_seed(corpus, data, prepared):
    for name in "sets", "log", *"abcdefgh":
        page_image(corpus / f"{name}.png")
        write(corpus / f"{name}.xml", page_xml(image=f"{name}.png"))
    splits = []
    for seed in 0, 1, 0:
        prepared("pagexml", "--seed", seed)
        splits.append(facts(data, "page"))
    assert splits[0] == splits[2] != splits[1]
    assert {name: len(pages) for name, pages in splits[0].items()} == {"train": 8, "dev": 1, "test": 1}


def test_too_few_pages_to_split(corpus, prepared):
    for name in "ab":
        madcat_page(corpus, name)
    assert "too small to split" in prepared("madcat", status=1)


def test_splits_by_writer(corpus, data, prepared):
    for n in range(12):
        madcat_page(corpus, f"p{n}", writer=f"w{n // 2}")
    prepared("madcat")
    assert {name: len(own) for name, own in facts(data, "writer").items()} == {
        "train": 4,
        "dev": 1,
        "test": 1,
    }


def test_folders_name_the_sets(corpus, data, prepared):
    for folder in "Training", "validation", "test":
        madcat_page(corpus / folder, folder)
    prepared("madcat")
    assert facts(data, "page") == {"train": {"Training"}, "dev": {"validation"}, "test": {"test"}}


def test_a_failed_import_leaves_the_last_one(releases, data, prepared):
    prepared("openhart")
    write(next(releases.rglob("eval1.madcat.xml")), "<madcat/>")
    assert "would be empty" in prepared("openhart", status=1)
    assert contents(data / "dev") == WHOLE_PAGE
    assert not list(data.glob(".*"))


def test_the_scripts(releases, data):
    def run(script, *arguments):
        done = subprocess.run(
            [RECIPE / script, *arguments], capture_output=True, text=True, cwd=releases.parent
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    stage = "local/prepare_data.sh", "--corpus", "openhart", releases.name, "data"
    assert "train_words: kept 39 of 39 words" in run(*stage)
    assert "up to date" in run(*stage)
    shutil.rmtree(data / "dev")
    assert "dev: kept 3 of 3 lines" in run(*stage)
    assert "kept 3 of 3" in run("utils/fix_data_dir.sh", "data/dev")
    assert "valid" in run("utils/validate_data_dir.sh", "--images", "false", "data/dev")


def pairs(corpus, **transcripts):
    for name, text in transcripts.items():
        write(line_image(corpus / name / f"{name}.png").with_suffix(".gt.txt"), text)


def test_a_set_that_the_user_made_or_edited_is_kept(corpus, data, prepared):
    pairs(corpus, train=TEXTS[0], dev=TEXTS[1], test=TEXTS[1])
    write(data / "train/images.scp", "mine mine.png\n")
    assert "is now" in prepared("pairs")
    assert "is now" not in prepared("pairs")
    write(data / "dev/text", "dev edited\n")
    prepared("pairs")
    assert (data / ".backup/train.1/images.scp").read_text() == "mine mine.png\n"
    assert (data / ".backup/dev.1/text").read_text() == "dev edited\n"
    assert facts(data, "text")["dev"] == {TEXTS[1]}


def test_a_test_set_with_no_transcripts_does_not_stop_the_rest(corpus, data, prepared):
    pairs(corpus, train=TEXTS[0], dev=TEXTS[1], test="")
    assert "goes on without it" in prepared("pairs")
    assert set(facts(data, "text")) == {"train", "dev"}
