import unicodedata

import pytest

from satr.base.errors import SatrError
from satr.formats.ctm import read_ctm, write_ctm
from satr.formats.page import Word

LINES = {
    "a": [
        Word("أنا", 0.5, start=0.0, duration=0.25),
        Word("New", 1.0, start=0.75, duration=0.25),
        Word("York", start=0.5, duration=0.25),
    ]
}
CTM = "a 1 0.0000 0.2500 أنا 0.5000\na 1 0.7500 0.2500 New 1.0000\na 1 0.5000 0.2500 York\n"


def test_words_are_written_in_logical_order(tmp_path):
    write_ctm(tmp_path / "ctm", [*LINES.items(), ("blank", [])])
    assert (tmp_path / "ctm").read_text("utf-8") == CTM


@pytest.mark.parametrize(
    "content",
    [
        CTM.encode(),
        CTM.replace("\n", "\r\n\r\n").encode("utf-8-sig"),
        CTM.replace(" ", "\t").encode("utf-16"),
        (";; a comment\n" + CTM.replace("York", "York NA")).encode(),
        unicodedata.normalize("NFD", CTM).encode(),
        CTM.replace("أنا", "\u200f\ufe83\ufee7\ufe8e\u200e").encode(),
    ],
)
def test_it_reads_however_it_was_saved(tmp_path, content):
    (tmp_path / "ctm").write_bytes(content)
    assert read_ctm(tmp_path / "ctm") == LINES


def test_a_code_page_must_be_named(tmp_path):
    (tmp_path / "ctm").write_text(CTM, "cp1256")
    assert read_ctm(tmp_path / "ctm", "cp1256") == LINES
    with pytest.raises(SatrError, match="--encoding cp1256"):
        read_ctm(tmp_path / "ctm")


@pytest.mark.parametrize(
    ("record", "message"),
    [
        ("a 1 0.5", "has 3 fields"),
        ("a 1 0 1 two words 0.5", "has 7 fields"),
        ("a 1 start 1 word", '"start" is not a number'),
        ("a 1 0 1 word nan", '"nan" is not a number'),
        ("a 1 0 1 word -6.7", "the confidence -6.7 is not between 0 and 1"),
    ],
)
def test_a_bad_record_is_named(tmp_path, record, message):
    (tmp_path / "ctm").write_text(f"{CTM}{record}\n", "utf-8")
    with pytest.raises(SatrError, match=f"ctm:4: {message}"):
        read_ctm(tmp_path / "ctm")
