import gzip
import lzma

import pytest

from satr.base import textfile
from satr.base.errors import SatrError
from satr.base.textfile import read_lines

TEXT = "a كتاب\n\n \nb قلم\n"
LINES = [(1, "a كتاب"), (4, "b قلم")]


@pytest.fixture
def read(tmp_path):
    def run(content, encoding=None):
        (tmp_path / "file").write_bytes(content)
        return list(read_lines(tmp_path / "file", encoding))

    return run


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("named", [None, "cp1256"])
def test_unicode_is_detected_even_where_a_code_page_is_named(read, encoding, ending, named):
    assert read(TEXT.replace("\n", ending).encode(encoding), named) == LINES


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-16-be"])
def test_utf16_with_no_mark_and_no_ascii(read, encoding):
    assert read("كتاب".encode(encoding)) == [(1, "كتاب")]


@pytest.mark.parametrize("pack", [gzip.compress, lzma.compress])
def test_compressed(read, pack):
    assert read(pack(TEXT.encode())) == LINES
    with pytest.raises(SatrError, match="cut short"):
        read(pack(TEXT.encode())[:-12])


def test_a_code_page_must_be_named(read):
    content = ("ascii\n" + TEXT).encode("cp1256")
    with pytest.raises(SatrError, match=r"(?s)file:2: is not UTF-8.*--encoding cp1256"):
        read(content)
    assert read(content, "cp1256")[1] == (2, "a كتاب")


@pytest.mark.parametrize("name", ["klingon", "hex"])
def test_unknown_encoding(read, name):
    with pytest.raises(SatrError, match="no known encoding"):
        read(b"a", name)


def test_joined_files_and_the_end_mark_of_dos(read):
    assert read("a\r\n".encode("utf-8-sig") * 2 + b"\x1a") == [(1, "a"), (2, "a")]


def test_zeros_left_by_a_crash(read):
    with pytest.raises(SatrError, match="file:5: holds a zero byte"):
        read(TEXT.encode() + b"\0\0")


def test_row_limit(read, monkeypatch):
    monkeypatch.setattr(textfile, "MAX_ROW", 5)
    with pytest.raises(SatrError, match="file:2: is longer than 5"):
        read(b"abc\nabcdefgh\n")


def test_missing(tmp_path):
    with pytest.raises(SatrError, match="cannot be read"):
        list(read_lines(tmp_path / "absent"))
