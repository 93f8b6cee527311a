"""Lists of transcripts in .xlsx, and KHATT, whose list is one."""

import datetime

import openpyxl
import pytest

from satr.data.datadir import read_data_dir
from tests.data.samples import TEXTS, contents, line_image, texts, write


def workbook(path, hidden=(), **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_each_visible_sheet_that_names_images_is_a_list(corpus, data, imported):
    for n in range(3):
        line_image(corpus / "img" / f"{n}.png", 10 * (n + 1))
    workbook(
        corpus / "list.xlsx",
        hidden=["old"],
        notes=[["Typed in May", "twice"]],
        old=[["0.png", "مسودة"]],
        first=[["My lines"], [], [None, "Text", "File", "Writer"], [None, TEXTS[0], " 0.png", 7]],
        second=[["img\\1.png", TEXTS[1].replace(" ", "_x000D_\n", 1)], [], ["2.png", 1987.0]],
    )
    write(corpus / "~$list.xlsx", b"Excel's lock")
    assert "kept 3 of 3 lines" in imported("lines")
    assert sorted(contents(data), key=lambda row: row[1]) == [(TEXTS[0], 10), (TEXTS[1], 20), ("1987", 30)]
    assert "7" in {line.writer for line in read_data_dir(data)}


@pytest.mark.parametrize("lost", [datetime.date(2020, 1, 2), "#NAME?"])
def test_what_excel_made_of_a_text_is_no_transcript(corpus, data, imported, lost):
    rows = [[line_image(corpus / f"{n}.png").name, text] for n, text in enumerate([*TEXTS, lost])]
    workbook(corpus / "list.xlsx", lines=rows)
    assert "list.xlsx[lines]:4: the line has an empty transcript" in imported("lines")
    assert texts(data) == TEXTS


def test_a_damaged_workbook_is_refused(corpus, imported):
    workbook(path := corpus / "list.xlsx", lines=[["0.png", TEXTS[0]]])
    path.write_bytes(path.read_bytes()[:-40])
    assert "list.xlsx: cannot be read as an .xlsx workbook" in imported("lines", status=1)


def khatt(corpus, **folders):
    """Two lines for each writer. The list also names a line that this copy lacks, and a stray."""
    sheets = {"Validation": [[f"AHTD3A0{writer}_Para2_1.tif", TEXTS[2]] for writer in (998, 999)]}
    line_image(corpus / "train_data" / "AHTD3A0999_Para2_1.tif")
    for folder, writers in folders.items():
        paragraph = 2 + len(sheets)
        images = [
            (corpus / folder / f"AHTD3A{w:04}_Para{paragraph}_{n}.tif", n) for w in writers for n in (0, 1)
        ]
        sheets[folder] = [[line_image(image, 10 + n).name, TEXTS[n]] for image, n in images]
    workbook(corpus / "Groundtruth-Unicode.xlsx", **sheets)


def writers(data):
    sets = (scp.parent for scp in data.glob("*/images.scp"))
    return {path.name: sorted({int(line.writer[-4:]) for line in read_data_dir(path)}) for path in sets}


def test_khatt_sets_its_last_writers_aside(corpus, data, prepared):
    khatt(corpus, train_data=range(1, 11))
    assert "warning" not in prepared("khatt")
    assert writers(data) == {"train": [1, 2, 3, 4, 5, 6, 7], "dev": [8], "test": [9, 10]}
    assert contents(data / "dev") == [(TEXTS[0], 10), (TEXTS[1], 11)]


def test_khatts_own_test_set_is_kept_and_shares_no_writer(corpus, data, prepared):
    khatt(corpus, train_data=range(1, 7), test_data=[2, 20])
    assert "in a later set too: 2 lines" in prepared("khatt")
    assert writers(data) == {"train": [1, 3, 4, 5], "dev": [6], "test": [2, 20]}
    assert {line.image.parent.name for line in read_data_dir(data / "test")} == {"test_data"}


def test_khatt_needs_its_images_and_its_list(corpus, prepared):
    assert "has no image with a name like" in prepared("khatt", status=1)
    line_image(corpus / "AHTD3A0001_Para2_3.tif")
    assert "has no list of transcripts" in prepared("khatt", status=1)
