import gzip
from random import Random

import pytest

from satr.data.datadir import Utterance, read_data_dir, write_data_dir
from satr.image.opening import read_image
from tests.synth.test_demo import files

REAL = ["كتب في دار", "ورد بيت كبير 12", "دار"]


@pytest.fixture
def synthesize(satr, tmp_path):
    lines = [Utterance(f"l{n}", tmp_path / "unread.png", text, "w") for n, text in enumerate(REAL)]
    write_data_dir(tmp_path / "train", lines)

    def run(name, *more, status=0):
        return satr(
            "data", "synthesize", "--lines", 8, tmp_path / "train", tmp_path / name, *more, status=status
        )

    return run


def words(data):
    return {word for line in read_data_dir(data) for word in line.text.split()}


def test_outside_text_is_spelled_as_the_corpus_spells(synthesize, satr, tmp_path):
    # A Persian kaf and yeh, a vowel mark, a tatweel; then a letter, a form and a word that cannot be used.
    (tmp_path / "a.txt").write_text("کبیر وَرد دور شمس\n", "utf-8")
    (tmp_path / "b.txt.gz").write_bytes(gzip.compress("بيـت رب 12\r\n".encode("utf-8-sig")))
    synthesize("out", "--nj", 1, tmp_path / "a.txt", tmp_path / "b.txt.gz")
    assert words(tmp_path / "out") == {"كبير", "ورد", "دور", "بيت"}
    satr("data", "validate", tmp_path / "out")
    lines = read_data_dir(tmp_path / "out")
    assert len(lines) == 8
    for line in lines:
        assert line.key.startswith("synthetic-") and len(line.text) < 20
        assert (read_image(line.image) < 128).any()


def test_with_no_text_it_takes_the_real_words_and_only_the_seed_decides(synthesize, tmp_path):
    for name, seed, jobs in ("a", 1, 1), ("b", 1, 2), ("c", 2, 1):
        synthesize(name, "--seed", seed, "--nj", jobs)
    assert words(tmp_path / "a") <= set(" ".join(REAL).split()) - {"12"}
    assert files(tmp_path / "a") == files(tmp_path / "b") != files(tmp_path / "c")


def test_how_the_text_is_cut_into_lines_does_not_matter(synthesize, tmp_path):
    text = Random(0).choices(["كبير", "ورد", "دور", "بيت"], k=2000)
    for name, separator in ("one", " "), ("many", "\n"):
        (tmp_path / "a.txt").write_text(separator.join(text), "utf-8")
        synthesize(name, "--nj", 1, tmp_path / "a.txt")
    assert files(tmp_path / "one") == files(tmp_path / "many")


def test_letters_with_no_pen_path_are_drawn_from_a_font(satr, tmp_path):
    write_data_dir(tmp_path / "train", [Utterance("a", tmp_path / "unread.png", "بڑے", "w")])
    satr("data", "synthesize", "--lines", 2, "--nj", 1, tmp_path / "train", tmp_path / "out")
    assert words(tmp_path / "out") == {"بڑے"}


@pytest.mark.parametrize("text", ["", "\n\n", "only Latin\n", "دور" * 11])
def test_text_with_no_usable_word_is_named(synthesize, tmp_path, text):
    (tmp_path / "a.txt").write_text(text, "utf-8")
    assert synthesize("out", tmp_path / "a.txt", status=1).stderr.startswith(f"{tmp_path / 'a.txt'}: ")
    assert not (tmp_path / "out").exists()


def test_it_does_not_replace_real_lines(synthesize, tmp_path):
    before = files(tmp_path / "train")
    synthesize("train", status=1)
    assert files(tmp_path / "train") == before
