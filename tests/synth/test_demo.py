import re
from random import Random

import fontpkg
import pytest
import uharfbuzz as hb

from satr.data.datadir import read_data_dir
from satr.image.opening import read_image
from satr.script.order import to_scan_order
from satr.synth.demo import release
from satr.synth.demo.outlines import FONTS, word_outline
from satr.synth.demo.sentences import GRAMMAR
from tests.data.samples import write


@pytest.fixture(scope="module")
def pages():
    """The plan of the full corpus, which is quick to make."""
    return list(release._plan(1500, set(), Random(0)))


def words(pages, part):
    return [word for page in pages if page.part == part for line in page.lines for word in line]


def files(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_tiny_one_goes_through_the_importer(satr, corpus, data, prepared):
    satr("data", "demo", "--lines", 12, "--nj", 1, corpus)
    assert "warning" not in prepared("demo")
    sets = [read_data_dir(data / name) for name in ("train", "dev", "test")]
    assert [len(lines) for lines in sets] == [12, 4, 4]
    writers = [{line.writer for line in lines} for lines in sets]
    assert len(set.union(*writers)) == sum(map(len, writers))
    assert {line.genre for line in sets[2]} == {"newswire", "web"}
    for line in sets[0]:
        assert 6 <= len(line.text.split()) <= 8 and line.conditions.count(",") == 2
        assert 0.03 < (read_image(line.image) < 170).mean() < 0.3


def test_the_seed_decides_and_the_jobs_do_not(satr, tmp_path):
    for name, seed, jobs in ("a", 0, 1), ("b", 0, 2), ("c", 1, 1):
        satr("data", "demo", "--lines", 10, "--seed", seed, "--nj", jobs, tmp_path / name)
    assert files(tmp_path / "a") == files(tmp_path / "b") != files(tmp_path / "c")
    assert not satr("data", "demo", "--lines", 10, tmp_path / "a").output


def test_it_is_not_drawn_over_a_users_corpus(satr, corpus):
    write(corpus / "train.txt", "mine")
    assert "--config" in satr("data", "demo", corpus, status=1).output
    assert [path.name for path in corpus.iterdir()] == ["train.txt"]


@pytest.mark.parametrize("part", ["dev", "test"])
def test_some_words_are_unknown_and_the_extra_text_knows_some(pages, part):
    def letters(words):
        return re.findall("[ء-ي]+", " ".join(words))

    known, met = set(letters(words(pages, "train"))), letters(words(pages, part))
    unknown = [word for word in met if word not in known]
    assert 0.02 < len(unknown) / len(met) < 0.04
    extra = set(letters(release._extra_text("news", 2000, set(), Random(0))))
    assert 0 < len(extra & set(unknown)) < len(set(unknown))


def test_the_text_has_the_hard_cases(pages):
    text = " ".join(words(pages, "train"))
    for pattern in r"\d{4}", "[،؟«(]", "لا", "لأ", "مم", "[A-Za-z]{3}":
        assert re.search(pattern, text)


def test_drawing_word_by_word_agrees_with_the_order_of_the_whole_line(pages):
    for line in (line for page in pages for line in page.lines):
        assert " ".join(map(to_scan_order, line)) == to_scan_order(" ".join(line))


@pytest.mark.parametrize("family", FONTS)
def test_each_font_has_every_character(family):
    text = re.sub(r"(?m)^[#\[].*|\{\w+\}|[|*\n]", "", GRAMMAR.read_text(encoding="utf-8"))
    assert set(map(ord, text)) <= set(hb.Face(fontpkg.path(family).read_bytes()).unicodes)


def test_digits_are_drawn_from_left_to_right():
    (hole,) = (points for points, is_ink in word_outline("Tajawal", "10") if not is_ink)
    right = max(points[:, 0].max() for points, _ in word_outline("Tajawal", "10"))
    assert hole[:, 0].mean() > right / 2
