import pytest

from satr.base.errors import SatrError
from satr.script.labelset import LabelSet


def test_outputs_are_numbered_from_the_blank():
    labels = LabelSet.from_texts(["لا بب", "1"])
    assert labels.labels == ("<blank>", "<space>", "1", "ب_B", "ب_E", "لا_A")
    assert labels.encode("بب 1") == [3, 4, 1, 2]
    assert labels.encode("ب") is None


def test_a_set_with_no_space_label_skips_spaces():
    labels = LabelSet.from_texts(["ب ت"], space=False)
    assert not labels.has_space
    assert labels.encode("ت ب") == [2, 1]
    assert labels.digest != LabelSet.from_texts(["ب ت"]).digest


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_stored_set_reads_back(tmp_path, encoding):
    labels, path = LabelSet.from_texts(['سلام می\u200cرو بَ _ # " \ufdfa']), tmp_path / "labels.txt"
    labels.write(path)
    path.write_text(path.read_text("utf-8"), encoding, newline="\r\n")
    assert LabelSet.read(path).labels == labels.labels


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no labels"),
        ("a 0\n", ":1: expected <blank>"),
        ("<blank> 0\na 2\n", ":2: expected a new label and the number 1"),
        ("<blank> 0\na 1\na 2\n", ":3:"),
        ("<blank> 0\nب_X 1\n", ":2:"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, content, message):
    (tmp_path / "labels.txt").write_text(content, "utf-8")
    with pytest.raises(SatrError, match=message):
        LabelSet.read(tmp_path / "labels.txt")
