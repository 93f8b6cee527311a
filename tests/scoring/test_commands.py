import unicodedata
from pathlib import Path

import pytest

from satr.base.files import write_lines

REF = "a1 أنا في البيت\na2 سطر آخر\nb1 لا شيء هنا\n"
HYP = "a1 انا في البيت\na2 سطر آخر\nb1 لا هنا\n"
SCORES = "%WER 25.00 [ 2 / 8, 0 ins, 1 del, 1 sub ] hyp\n%CER 17.24 [ 5 / 29, 0 ins, 4 del, 1 sub ] hyp\n"


@pytest.fixture(autouse=True)
def transcripts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ref").write_text(REF, "utf-8")
    Path("hyp").write_text(HYP, "utf-8")


def table(name, *columns):
    header, *rows = (row.split("\t") for row in Path("out/wer_details", name).read_text("utf-8").splitlines())
    return [" ".join(row[header.index(column)] for column in columns) for row in rows]


def test_worked_on_paper(satr):
    result = satr("score", "ref", "hyp")
    assert (result.stdout, result.stderr) == (SCORES, "")


@pytest.mark.parametrize(
    "content",
    [
        REF.replace("\n", "\r\n").encode("utf-8-sig"),
        REF.replace("\n", "\r").encode(),
        REF.encode("utf-16"),
        REF.encode("utf-16-be"),
        REF.replace("\n", " \n\n").replace(" ", " \xa0").encode(),
        REF.rstrip().encode(),
        unicodedata.normalize("NFD", REF).encode(),
        REF.replace("لا", "\ufefb").replace("سطر", "\ufeb3\ufec4\ufeae").encode(),
        REF.replace("a1 ", "\u200fa1\u200e \u202b").encode(),
        ("id\ttext\n" + REF.replace("1 ", "1\t").replace("2 ", "2\t")).encode(),
        "".join(reversed(REF.splitlines(keepends=True))).encode(),
    ],
)
def test_text_scores_alike_however_it_was_saved(satr, content):
    Path("ref").write_bytes(content)
    result = satr("score", "ref", "hyp")
    assert (result.stdout, result.stderr) == (SCORES, "")


def test_a_code_page_is_named_for_the_file_that_needs_it(satr):
    Path("ref").write_text(REF, "cp1256")
    assert "--encoding cp1256" in satr("score", "ref", "hyp", status=1).stderr
    assert satr("score", "--encoding", "cp1256", "ref", "hyp").stdout == SCORES


@pytest.mark.parametrize("row", ["{},{}", "{};{}", '"{}","{}"'])
def test_a_spreadsheets_csv_is_known_by_its_name(satr, row):
    for name in "ref.csv", "ref":
        write_lines(Path(name), (row.format(*line.split(" ", 1)) for line in f"id text\n{REF}".splitlines()))
    assert satr("score", "ref.csv", "hyp").stdout == SCORES
    assert "must be named *.csv" in satr("score", "ref", "hyp").stderr


def test_a_third_column_gets_a_warning(satr):
    Path("ref").write_text(REF.replace("\n", "\twriter\n"), "utf-8")
    assert "more than two columns" in satr("score", "ref", "hyp").stderr


def test_a_missing_hypothesis_is_empty_and_a_stray_one_is_named(satr):
    Path("hyp").write_text("a2 سطر آخر\nb1\nz9 هنا\n", "utf-8")
    result = satr("score", "ref", "hyp")
    assert result.stdout.startswith("%WER 75.00 [ 6 / 8, 0 ins, 6 del, 0 sub ]")
    assert 'no hypothesis for 1 of 3 lines, such as "a1"' in result.stderr
    assert 'no reference for 1 of 3 lines, such as "z9"' in result.stderr


def test_an_empty_file_of_hypotheses_is_all_errors(satr):
    Path("hyp").write_text("")
    assert satr("score", "--details", "out", "ref", "hyp").stdout.startswith("%WER 100.00")


def test_only_lenient_scoring_folds(satr):
    Path("ref").write_text("k أ إ آ ؤ ئ ى ة ٠٩ شيء كَتَـبَ ء\n", "utf-8")
    Path("hyp").write_text("k ا ا ا و ي ي ه 09 شي كتب\n", "utf-8")
    assert satr("score", "ref", "hyp").stdout.startswith("%WER 100.00 [ 11 / 11,")
    assert satr("score", "--lenient", "ref", "hyp").stdout.startswith("%WER 0.00 [ 0 / 10,")


def test_zwnj_counts(satr):
    Path("ref").write_text("k می\u200cروم\n", "utf-8")
    Path("hyp").write_text("k میروم\n", "utf-8")
    assert "%CER 16.67 [ 1 / 6," in satr("score", "ref", "hyp").stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "ref: has no words"),
        ("a1\na2\n", "ref: has no words"),
        (REF + "a1 هنا\n", 'ref:4: the key "a1" occurs twice'),
        ("a1 " + "ب" * 10_001, 'ref: "a1" has more than 10,000 characters'),
    ],
    ids=["empty", "keys", "duplicate", "long"],
)
def test_a_bad_reference_is_refused(satr, content, message):
    Path("ref").write_text(content, "utf-8")
    assert message in satr("score", "ref", "hyp", status=1).stderr


def test_details_by_line_and_by_error(satr):
    write_lines(Path("out/hyp.ctm"), ["kept"])
    assert satr("score", "--details", "out", "ref", "hyp").stdout == SCORES
    assert Path("out/best_wer").read_text() + Path("out/best_cer").read_text() == SCORES
    assert Path("out/hyp.ctm").exists()
    assert table("per_utt", "key", "WER", "operations") == ["a1 33.33 SCC", "a2 0.00 CC", "b1 33.33 CDC"]
    assert table("word_confusions", "count", "reference", "hypothesis") == ["1 أنا انا", "1 شيء ***"]
    assert table("character_confusions", "reference", "hypothesis")[:3] == ["<space> ***", "ء ***", "أ ا"]
    assert table("intervals", "measure", "rate", "low", "high")[0] == "WER 25.00 0.00 33.33"


def test_details_by_group(satr):
    tables = {
        "test/utt2spk": ["a1 a", "a2 a", "b1 b"],
        "test/utt2genre": ["a1 newswire", "a2 web"],
        "test/utt2conditions": ["a1 pen,fast", "a2 pen,careful", "b1 pencil,fast"],
        "train/utt2spk": ["a7 a", "a8 a"],
        "train/text": ["a7 سطر آخر", "a8 لا، في هنا البيت"],
    }
    for name, rows in tables.items():
        write_lines(Path(name), rows)
    satr("score", "--details", "out", "--data", "test", "--train", "train", "ref", "hyp")
    expected = {
        "per_spk": ["a 2 20.00", "b 1 33.33"],
        "per_genre": ["newswire 1 33.33", "unknown 1 33.33", "web 1 0.00"],
        "per_condition": ["careful 1 0.00", "fast 2 33.33", "pen 2 20.00", "pencil 1 33.33"],
        "seen_writer": ["seen 2 20.00", "unseen 1 33.33"],
        "seen_text": ["seen 1 0.00", "unseen 2 33.33"],
    }
    assert {name: table(name, "group", "lines", "WER") for name in expected} == expected
    assert table("known_words", "group", "words", "wrong") == ["known 6 0", "unknown 2 2"]
    assert table("unknown_words", "word") == ["أنا", "شيء"]

    write_lines(Path("words.txt"), ["<eps> 0", "أنا 1", "سطر 2"])
    satr("score", "--details", "out", "--vocabulary", "words.txt", "ref", "hyp")
    assert table("known_words", "group", "words", "wrong") == ["known 2 1", "unknown 6 1"]
    assert not Path("out/wer_details/per_spk").exists()


def test_lines_that_are_their_own_writers_give_no_breakdown_by_writer(satr):
    write_lines(Path("test/utt2spk"), ["a1 a1", "a2 a2", "b1 b1"])
    satr("score", "--details", "out", "--data", "test", "ref", "hyp")
    assert not Path("out/wer_details/per_spk").exists()


def test_a_breakdown_needs_a_place(satr):
    assert "need --details" in satr("score", "--data", ".", "ref", "hyp", status=2).stderr


def test_compare(satr):
    words, _ = satr("compare", "ref", "hyp", "ref").stdout.splitlines()
    start, probability = words.removesuffix("%").rsplit(" ", 1)
    assert (
        start == "WER 25.00 -> 0.00, change -25.00 (95% interval -33.33 to +0.00), probability of improvement"
    )
    # Only a sample that draws the right line three times shows no gain.
    assert float(probability) == pytest.approx(100 * 26 / 27, abs=0.6)
