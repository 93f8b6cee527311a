import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from rapidfuzz.distance import Levenshtein

from satr import SatrError
from satr.index import Index
from satr.index.spellings import behind_clitics, near_spellings
from satr.index.terms import split_terms
from tests.index.lattices import index_of

LINES = {
    "plain": "ذهب أحمد إلى المدرسة، ثم عاد",
    "marks": "كَتَبَ الـــولدُ في دفتره",
    "doubt": {"قرأ الكتاب كله": 0, "قرأ الكباب كله": 2},
    "other": {"أكل الكباب كله": 0, "أكل الكتاب كله": 4},
    "clitics": "وللمدرسة باب فبالقلم نكتب",
    "numbers": "سنة ١٩٤٨م في New York صفحة 12 34",
    "urdu": "یہ کتاب میری ہے",
    "hamza": "هو مسئول عن كل شئ",
    "glued": "جاء عبدالله",
    "apart": "ذهب و أحمد",
}


@pytest.fixture(scope="module")
def index(tmp_path_factory):
    with index_of(tmp_path_factory.mktemp("search"), LINES) as opened:
        yield opened


def lines(index, query, threshold=0.5, **options):
    return [hit.line for hit in index.search(query, threshold, **options)]


@pytest.mark.parametrize(
    ("query", "wanted"),
    [
        ("المدرسة", ["plain"]),
        ("ٱلْمَدْرَسَة", ["plain"]),
        ("ﺍﻟﻤﺪﺭﺳﺔ", ["plain"]),
        ("\u200f«المدرسة»", ["plain"]),
        ("الي", ["plain"]),
        ("الولد", ["marks"]),
        ("كـتـب", ["marks"]),
        ("1948", ["numbers"]),
        ("۱۹۴۸", ["numbers"]),
        ("8491", []),
        ("york", ["numbers"]),
        ("كتاب", ["urdu"]),
        ("ميري", ["urdu"]),
        ("مسؤول", ["hamza"]),
        ("شيء", ["hamza"]),
        ("مدرسة", []),
        # Phrases
        ("ذهب احمد", ["plain"]),
        ("احمد ذهب", []),
        ("ذهب الى", []),
        ("إلى المدرسة ثم عاد", ["plain"]),
        ("سنة 1948 م", ["numbers"]),
        ("في new york", ["numbers"]),
        ("york new", []),
        ("صفحة 12 34", ["numbers"]),
        ("عبد الله", ["glued"]),
        # Prefixes
        ("المدر*", ["plain"]),
        ("19*", ["numbers"]),
        ("48*", []),
        ("Yo*", ["numbers"]),
        ("احمد ال*", ["plain"]),
        ("دفتره*", ["marks"]),
        ("ال ال*", []),
    ],
)
def test_queries(index, query, wanted):
    assert lines(index, query) == wanted


def test_a_word_off_the_best_path_is_found_and_is_less_likely(index):
    best, second = index.search("الكتاب", 0.05)
    assert (best.line, second.line, second.text, second.found) == (
        "doubt",
        "other",
        "أكل الكباب كله",
        "الكتاب",
    )
    assert 1 > best.probability > 0.5 > second.probability


def test_the_words_of_a_prefix_add_up(index):
    either = {hit.line: hit.probability for hit in index.search("الك*", 0.5)}
    assert either["doubt"] == pytest.approx(either["other"], abs=0.01)


def test_a_word_that_no_lattice_holds_is_found_by_its_near_spellings(index):
    dots, letter = index.search("المذرسة", 0)[0], index.search("المكرسة", 0)[0]
    assert dots.found == letter.found == "المدرسة"
    assert 0.5 > dots.probability > letter.probability > 0
    assert not index.search("المذرسة", 0, strict=True)
    assert not index.search("1949", 0)


def test_near_spellings_are_within_two_edits():
    assert {Levenshtein.distance("اللبنانيين", other) for other in near_spellings("اللبنانيين")} == {1, 2}
    assert {Levenshtein.distance("قبل", other) for other in near_spellings("قبل")} == {1}


def test_clitics(index):
    assert sorted(lines(index, "مدرسة", clitics=True)) == ["clitics", "plain"]
    assert sorted(lines(index, "المدرسة", clitics=True)) == ["clitics", "plain"]
    assert lines(index, "باب قلم", clitics=True) == lines(index, "قل*", clitics=True) == ["clitics"]
    assert {"لله", "بالله", "ولله"} < behind_clitics("الله")


def test_strict(index):
    assert sorted(lines(index, "أحمد", strict=True)) == ["apart", "plain"]
    assert lines(index, "كَتَبَ", strict=True) == ["marks"]
    assert not lines(index, "احمد", strict=True) + lines(index, "كتب", strict=True)


@pytest.mark.parametrize("query", ["الكتاب", "كله", "الك*", "الكتاب كله", "نكتب"])
def test_a_threshold_and_a_limit_only_cut_the_list_short(index, query):
    every = index.search(query, 0)
    assert [hit.probability for hit in every] == sorted((hit.probability for hit in every), reverse=True)
    assert len({hit.line for hit in every}) == len(every) > 0
    for least in [hit.probability for hit in every] + [1]:
        assert index.search(query, least) == [hit for hit in every if hit.probability >= least]
    assert index.search(query, 0, limit=1) == every[:1]


@pytest.mark.parametrize(
    "query",
    ["%", "*", "_", "", "'; DROP TABLE spots; --", '"', "\0", "\udcff", "\\x41*", "ب" * 5000, "x " * 500],
)
def test_a_query_is_only_text(index, query):
    assert index.search(query, 0) == []
    assert lines(index, "عاد") == ["plain"]


def test_a_star_belongs_to_the_word_that_it_follows():
    for query, stars in ("عبد عبد*", [False, True]), ("12* 12", [True, False]), ("ab* ab", [False, True]):
        assert [term.is_prefix for term in split_terms(query, prefixes=True)] == stars  # from right to left


@pytest.mark.parametrize(("query", "reason"), [("ال* " * 3000, "30 words"), ("ب" * 5000, "40 letters")])
def test_a_query_past_the_limits_is_named_briefly(satr, index, query, reason):
    result = satr("search", index.path, query)
    assert reason in result.stderr and len(result.stderr) < 200 and not result.stdout


# Root may write anywhere, so it becomes another user, once it has imported all.
READING_ONLY = """
import os, sys
import encodings.cp1256, satr.index
if not os.getuid():
    os.setuid(65534)
print(len(satr.Index(sys.argv[1]).search("عاد")))
"""


@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_an_index_is_searched_where_nothing_may_be_written(index, journal):
    with tempfile.TemporaryDirectory() as folder:  # since no other user may enter pytest's
        path = shutil.copy(index.path, folder)
        with closing(sqlite3.connect(path)) as database:
            database.execute(f"PRAGMA journal_mode = {journal}")
        Path(path).chmod(0o444)
        Path(folder).chmod(0o555)
        result = subprocess.run(
            [sys.executable, "-c", READING_ONLY, path], capture_output=True, text=True, check=False
        )
    assert (result.stdout, result.stderr) == ("1\n", "")


def test_the_command(satr, index, tmp_path):
    query, line, probability = satr("search", index.path, "ذهب", "أحمد").stdout.rstrip("\n").split("\t")
    assert (query, line, float(probability)) == ("ذهب أحمد", "plain", index.search(query)[0].probability)

    (tmp_path / "queries").write_text("عاد\r\n\r\n؟\r\nدفتره\r\nعاد\r\n", "utf-16")
    result = satr("search", index.path, "--queries", tmp_path / "queries", "--format", "jsonl")
    records = [json.loads(row) for row in result.stdout.splitlines()]
    assert [(r["query"], r["line"], r["box"]) for r in records] == [
        ("عاد", "plain", None),
        ("دفتره", "marks", None),
    ]
    assert "has no letter or digit" in result.stderr
    assert "either" in satr("search", index.path, status=2).stderr
    assert "is not an HTML page" in satr("search", index.path, "عاد", "--html", index.path, status=1).stderr


def test_a_search_imports_nothing_heavy(index):
    command = [sys.executable, "-X", "importtime", "-m", "satr", "search", index.path, "عاد"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "plain" in result.stdout
    assert not {row.rpartition("|")[2].strip() for row in result.stderr.splitlines()} & {
        "numpy",
        "satr.recognizer",
    }


def test_files_that_are_no_index_are_refused_and_kept(satr, index, tmp_path):
    (tmp_path / "notes").write_text("my notes " * 50)
    with sqlite3.connect(tmp_path / "other.db") as other:
        other.execute("CREATE TABLE files (x)")
    for path in tmp_path / "notes", tmp_path / "other.db":
        before = path.read_bytes()
        assert "is not an index" in satr("search", path, "عاد", status=1).stderr
        assert (
            "is not an index" in satr("index", "-o", path, index.path.with_name("decoded"), status=1).stderr
        )
        assert path.read_bytes() == before
    with pytest.raises(SatrError, match="no such file"):
        Index(tmp_path / "missing").search("عاد")
    assert not (tmp_path / "missing").exists()

    whole = index.path.read_bytes()
    (tmp_path / "cut").write_bytes(whole[: len(whole) // 2])
    assert "is damaged" in satr("search", tmp_path / "cut", "عاد", status=1).stderr
    (tmp_path / "newer").write_bytes(whole[:63] + b"\2" + whole[64:])
    assert "has format version 2" in satr("search", tmp_path / "newer", "عاد", status=1).stderr
