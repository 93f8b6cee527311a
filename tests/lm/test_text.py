import gzip
import lzma
import unicodedata

import pytest

from satr.lm.cleaning import Cleaner, scan_lines
from satr.lm.text import Text
from satr.lm.units import Subwords, to_characters, to_words
from satr.script.labelset import LabelSet
from satr.script.order import to_scan_order
from satr.script.tokens import flip_latin, tokenise
from tests.lm.helpers import Arpa, random_lines, write

RAW = "قالَ: ﻻ (كتـــاب) ١٢"
MIXED = ["لا سلام في (Paris) عام 2014، للأمم", "كتب Paris وParis مرتين: ثم 3.5%", "لا كلام بلا سلام"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([], "قال : لا ( كتاب ) 2 1"),
        (["--keep-diacritics"], "قالَ : لا ( كتاب ) 2 1"),
        (["--keep-tatweel"], "قال : لا ( كتـــاب ) 2 1"),
        (["--keep-indic-digits"], "قال : لا ( كتاب ) ٢ ١"),
        (["--line-words", 2], "قال : لا\n( كتاب ) 2 1"),
    ],
)
def test_normalise(satr, tmp_path, options, expected):
    assert satr("lm", "normalise", *options, write(tmp_path / "text", [RAW])).stdout == expected + "\n"


def test_what_the_labels_cannot_spell_is_left_out_and_counted(satr, tmp_path):
    LabelSet.from_texts(["باب ١"]).write(labels := tmp_path / "labels.txt")
    # The labels have both letters of the second word, but not in those forms.
    text = write(tmp_path / "text", ["باب اب 12 باب", "اب"])
    result = satr("lm", "normalise", "--labels", labels, "--output", tmp_path / "out", text)
    assert (tmp_path / "out").read_text() == "باب 1 باب\n"
    assert "3 tokens; left out 3 that the labels cannot spell, as اب 2" in result.stderr


def test_outside_text_takes_the_habits_of_the_transcripts():
    cleaner = Cleaner(like=["تقریباً 'ایک'"])
    assert [*to_words(cleaner.clean(["تقریباً ’ايك‘ کِتاب"])).lines()] == ["تقریباً ' ایک ' کتاب"]


def test_a_space_outlives_a_token_that_is_left_out():
    assert [*Cleaner(LabelSet.from_texts(["باب"])).clean(["باب [باب]"]).lines()] == ["▁باب ▁باب"]


def test_words_are_those_of_tokenise():
    words = to_words(Cleaner().clean(scan_lines(MIXED)))
    assert [line.split() for line in words.lines()] == [tokenise(line) for line in MIXED]


@pytest.mark.parametrize("size", [None, 1, 2000])
def test_open_units_spell_the_line_in_scan_order(size):
    split = Subwords([Cleaner().clean(scan_lines(MIXED))], size).split if size else to_characters
    lines = [*MIXED, "ضغظ new لآ"]
    text = split(Cleaner().clean(scan_lines(lines)))
    for line, pieces in zip(lines, text.lines(), strict=True):
        assert "".join(map(flip_latin, pieces.split())).replace("▁", " ") == " " + to_scan_order(line)
        assert "ل ا" not in pieces
        assert "ضغ" not in pieces
    assert all(
        len(piece) == 1 or piece.isalpha() for piece in (w.lstrip("▁") for w in text.words[2:]) if piece
    )
    assert ("Paris" in "|".join(text.words)) == (size == 2000)


def test_batches_do_not_show(monkeypatch):
    monkeypatch.setattr("satr.lm.text._BATCH", 7)
    lines = random_lines(0, 50)
    text = Text.from_lines(lines)
    text = text.rewrite([[] if word == "w0" else [word] * 2 for word in text.words])
    expected = (" ".join(f"{word} {word}" for word in line.split() if word != "w0") for line in lines)
    assert list(text.lines()) == [line for line in expected if line]


CLEAN = "أحمد كتب <unk>\nكتب أحمد\n"
SAVED = {
    "Windows": ("\ufeff" + CLEAN.replace("\n", " \r\n\r\n")).encode(),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "gzip": gzip.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "decomposed": unicodedata.normalize("NFD", CLEAN).encode(),
    "direction marks": CLEAN.replace(" ", "\u200f\u00a0").encode() + "\u200f\n".encode(),
    "sentence markers": "".join(f"<s> {line} </s>\n" for line in [*CLEAN.splitlines(), ""]).encode(),
    "upper case": CLEAN.replace("<unk>", "<UNK>").encode(),
}


@pytest.mark.parametrize("estimator", ["builtin", "auto"])
def test_text_gives_one_model_however_it_was_saved(satr, tmp_path, estimator):
    def model(data, *options):
        (tmp_path / "text").write_bytes(data)
        options = "--estimator", estimator, "--memory", "100M", *options
        satr("lm", "train", *options, "--output", tmp_path / "lm.arpa", tmp_path / "text")
        return Arpa(tmp_path / "lm.arpa").prob

    expected = model(CLEAN.encode())
    assert ("أحمد", "كتب", "<unk>") in expected
    assert model(CLEAN.encode("cp1256"), "--encoding", "cp1256") == expected
    for name, data in SAVED.items():
        assert model(data) == expected, name


@pytest.mark.parametrize("command", ["normalise", "vocab", "train"])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"plain\n" + CLEAN.encode("cp1256"), "text:2: is not UTF-8"),
        (gzip.compress(CLEAN.encode())[:-9], "cut short"),
        (b" \n", "text: holds no text"),
    ],
    ids=["cp1256", "truncated", "empty"],
)
def test_bad_text_leaves_no_output(satr, tmp_path, command, data, message):
    (tmp_path / "text").write_bytes(data)
    assert message in satr("lm", command, "--output", tmp_path / "out", tmp_path / "text", status=1).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["text"]
