"""The formats with an image for each line: lines, pairs, ifnenit and kaldi."""

import pytest

from satr.data.datadir import read_data_dir
from tests.data.samples import TEXTS, contents, line_image, texts, write

EXPECTED = list(zip(TEXTS, (10, 20, 30), strict=True))


@pytest.fixture
def pictured(corpus):
    for n in range(3):
        line_image(corpus / "img" / f"{n}.png", 10 * (n + 1))
    return corpus


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("", "img/{n}.png\t{text}\n"),
        ("", "img\\{n}.png\t{text}\t\r\n\r\n"),
        ("", "C:\\Users\\me\\img\\{n}.PNG\t{text}\n"),
        ("", "{n}.jpg\t{text}\n"),
        ("", "img/{n}.png {text}\n"),
        ("", "{text}\timg/{n}.png\n"),
        ("", "{n}\timg/{n}.png\t{text}\n"),
        ("", "img/{n}.png\t{text}\tfaint\n"),
        ("path\ttext\n", "img/{n}.png\t{text}\n"),
        ("My corpus, version 2\nfile\ttext\tnote\n", "img/{n}.png\t{text}\tfaint\n"),
        ("sep=;\nimage;text\n", "img/{n}.png;{text}\n"),
        ('"image","text"\n', '"img/{n}.png","{text}"\n'),
    ],
)
def test_lists_as_people_save_them(pictured, data, imported, header, row):
    write(pictured / "list.txt", header + "".join(row.format(n=n, text=t) for n, t in enumerate(TEXTS)))
    write(pictured / "README.txt", "The images, such as 0.png, are in img.\nThey are grey.\nAll are lines.\n")
    assert "kept 3 of 3 lines" in imported("lines")
    assert contents(data) == EXPECTED


def test_commas_and_quotation_marks_that_nobody_quoted(pictured, data, imported):
    write(pictured / "list.csv", 'img/0.png,نعم, لا\nimg/1.png,"نعم" قال\nimg/2.png,لا\n')
    imported("lines")
    assert texts(data) == ["نعم, لا", '"نعم" قال', "لا"]


@pytest.mark.parametrize("gap", ["\t", ","])
def test_a_line_break_in_a_cell_and_a_quotation_over_two_rows(pictured, data, imported, gap):
    write(pictured / "list.txt", f'img/0.png{gap}"سطر\nآخر"\nimg/1.png{gap}"قال\nimg/2.png{gap}نعم"\n')
    imported("lines")
    assert texts(data) == ["سطر آخر", '"قال', 'نعم"']


def test_the_writer_is_not_taken_for_the_text(pictured, imported):
    write(pictured / "list.csv", "image,writer\nimg/0.png,w1\n")
    assert "empty transcript" in imported("lines", status=1)


def test_a_third_column_needs_a_header(pictured, data, imported):
    rows = "".join(f"img/{n}.png\tأبو علي\t{text}\n" for n, text in enumerate(TEXTS))
    write(pictured / "list.tsv", rows)
    assert "list.tsv:1: has several columns" in imported("lines", status=1)
    write(pictured / "list.tsv", "image\twriter\ttext\n" + rows)
    imported("lines")
    assert contents(data) == EXPECTED
    assert read_data_dir(data)[0].key == "أبو_علي-0"


def test_a_code_page_must_be_named(pictured, data, imported):
    write(pictured / "list.txt", f"img/0.png\t{TEXTS[0]}\n", "cp1256")
    assert "--encoding cp1256" in imported("lines", status=1)
    imported("lines", "--encoding", "cp1256")
    assert contents(data) == EXPECTED[:1]


def test_each_bad_line_is_named(pictured, data, imported):
    write(pictured / "img" / "2.png", b"")
    write(pictured / "a.txt", "img/0.png\tنص\nimg/1.png\t\nimg/2.png\tنص\nimg/3.png\tنص\nimg/0.png\tآخر\n")
    said = imported("lines")
    for part in (
        "a.txt:2: the line has an empty",
        ":3: the line has no usable",
        ":4: the",
        ":5: the line repeats",
    ):
        assert part in said
    assert "kept 1 of 5 lines" in said
    assert "kept 3 of 5 lines" in imported("lines", "--evaluation")


@pytest.mark.parametrize("format", ["lines", "pairs"])
def test_a_missing_image_is_not_taken_from_another_book(corpus, data, imported, format):
    line_image(corpus / "a" / "2.png", 10)
    line_image(corpus / "b" / "1.png", 20)
    line_image(corpus / "b" / "2.png", 30)
    names = {"a/1": "مفقود", "a/2": TEXTS[0], "b/1": TEXTS[1], "b/2": TEXTS[2]}
    write(corpus / "list.tsv", "".join(f"{name}.png\t{text}\n" for name, text in names.items()))
    for name, text in names.items():
        write(corpus / f"{name}.gt.txt", text)
    assert "kept 3 of 4" in imported(format)
    assert sorted(contents(data)) == sorted(EXPECTED)


def test_pairs(corpus, data, imported):
    for name, length in ("a.PNG", 10), ("b.bin.png", 20), ("pictures/c.tif", 30), ("untranscribed.png", 5):
        line_image(corpus / name, length)
    write(corpus / "a.gt.txt", TEXTS[0] + "\r\n", "utf-16")
    write(corpus / "a.txt", "some program's output")
    write(corpus / "b.gt.txt", TEXTS[1])
    write(corpus / "truth" / "c.txt", TEXTS[2])
    write(corpus / "README.txt", "About the corpus")
    assert "kept 3 of 4" in imported("pairs")
    assert contents(data) == EXPECTED


def test_pairs_in_parallel_trees(corpus, data, imported):
    for n, book in enumerate("abc"):
        line_image(corpus / "images" / book / "1.png", 10 * (n + 1))
        write(corpus / "texts" / book / "1.txt", TEXTS[n])
    imported("pairs")
    assert contents(data) == EXPECTED


def test_ifnenit(corpus, data, prepared):
    for letter in "abcdef":
        for writer in range(3):
            for n, town in enumerate(["سيدي بو زيد", "تونس"]):
                name = f"{letter}e0{writer}{'7' * (letter in 'ef')}_00{n}"
                line_image(corpus / "data" / f"set_{letter}" / "bmp" / f"{name}.bmp")
                truth = f"COM: a label\r\nLBL: ZIP:9100;AW1:{town};AW2:x|y|;QUA:YB1\r\nCHA: 9\r\n"
                write(corpus / "data" / f"set_{letter}" / "tru" / f"{name}.tru", truth, "cp1256")

    def writers(name):
        return {line.writer for line in read_data_dir(data / name)}

    prepared("ifnenit")
    assert texts(data / "test") == ["سيدي بو زيد", "تونس"] * 3
    assert writers("test") == {"ee007", "ee017", "ee027"}
    assert {writer[0] for writer in writers("train")} == set("abcd")
    assert not writers("train") & writers("dev")
    assert len(writers("set_f")) == 3
    prepared("ifnenit", "--splits", "abcde-f")
    assert writers("test") == {"fe007", "fe017", "fe027"}
    assert not (data / "set_f").exists()
    assert "has no set_s" in prepared("ifnenit", "--splits", "abcde-s", status=1)


def kaldi_directory(folder, keys, image):
    write(folder / "images.scp", "".join(f"{key} {image}\n" for key in keys))
    write(folder / "text", "".join(f"{key} نص {key}\n" for key in keys))
    write(folder / "utt2spk", "".join(f"{key} {key[0]}\n" for key in keys))


def test_a_kaldi_recipe_keeps_its_sets_and_keys(corpus, data, prepared):
    image = line_image(corpus / "a.png")
    sets = {"train": ["a_1", "a_2"], "dev": ["b_1"], "test": ["c_1"], "eval2010": ["d_1"]}
    for name, keys in (sets | {"train_aug": ["a_3"], "train/split2/1": ["a_1"]}).items():
        kaldi_directory(corpus / name, keys, image)
    prepared("kaldi")
    found = {scp.parent.name: read_data_dir(scp.parent) for scp in data.glob("*/images.scp")}
    assert {name: [line.key for line in lines] for name, lines in found.items()} == sets
    assert found["dev"][0].writer == "b"


def test_a_command_is_not_run_and_a_double_key_is_not_guessed(corpus, data, imported):
    kaldi_directory(corpus, ["a", "b", "c"], line_image(corpus / "a.png"))
    write(corpus / "images.scp", f"a a.png\nb touch '{corpus}/ran' |\nc a.png\nc b.png\n")
    said = imported("kaldi")
    assert "is a command" in said and "occurs twice in images.scp" in said
    assert texts(data) == ["نص a"]
    assert not (corpus / "ran").exists()


def test_originals_are_never_replaced(satr, corpus):
    for name in "train", "dev", "test":
        kaldi_directory(corpus / name, [name], line_image(corpus / "a.png"))
    assert (
        "would be replaced" in satr("data", "prepare", "--corpus", "kaldi", corpus, corpus, status=1).output
    )
    assert texts(corpus / "dev") == ["نص dev"]


def test_the_wrong_format_says_what_it_needs(pictured, data, imported):
    assert "needs *.tru files" in imported("ifnenit", status=1)
    assert not data.exists()
