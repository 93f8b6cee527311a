"""Bare pages and files of many pages: their names, their outputs and their faults."""

import json
import shutil
from pathlib import Path

import pypdfium2 as pdfium
import pytest
from lxml import etree
from PIL import Image

from satr import Recognizer, SatrError
from tests.formats.schemas import validate
from tests.image.scans import ENCRYPTED, jpeg, scanned, write_pdf
from tests.recognizer.bars import BOXES, TEXT, draw, draw_page, find_bars
from tests.recognizer.test_pages import PAGE, write_page

TEXTS = [TEXT, "رو در ود", "ود رو در"]


def save(name, *texts):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    draw_page(*(texts or TEXTS)).save(name)
    return name


def write_book(name="book.pdf"):
    """Its second page is blank."""
    pages = draw_page(*TEXTS), draw_page(), draw_page(*TEXTS[::-1])
    if name.endswith(".pdf"):
        write_pdf(Path(name), *map(scanned, pages))
    else:
        pages[0].save(name, save_all=True, append_images=pages[1:])
    return name


def rows(result):
    return [tuple(row.split("\t")) for row in result.stdout.splitlines()]


def named(prefix, texts=TEXTS):
    return [(f"{prefix}l{number}", text) for number, text in enumerate(texts, 1)]


def files(folder):
    return sorted(str(path.relative_to(folder)) for path in Path(folder).rglob("*") if path.is_file())


def test_a_page_has_a_row_for_each_line_and_a_line_keeps_its_name(recognize):
    draw_page().save("blank.png")
    result = recognize(save("page.png"), "blank.png", "line.png", save("one.png", TEXT))
    assert rows(result) == [*named("page.png#"), ("line.png", TEXT), ("one.png", TEXT)]
    assert not result.stderr


def test_an_option_overrides_the_guess_and_a_data_directory_holds_lines(recognize):
    assert rows(recognize("--layout", "page", "line.png")) == [("line.png#l1", TEXT)]
    assert [name for name, _ in rows(recognize("--layout", "line", save("page.png")))] == ["page.png"]
    Path("images.scp").write_text(f"a page.png\nb {write_book('book.tif')}\n")
    result = recognize(".")
    assert [name for name, _ in rows(result)] == ["a", "b"] and "only its first page" in result.stderr


@pytest.mark.parametrize("name", ["book.pdf", "book.tif"])
def test_the_lines_of_a_book_are_named_by_their_page(recognize, name):
    assert rows(recognize(write_book(name))) == named(f"{name}#p1_") + named(f"{name}#p3_", TEXTS[::-1])


def test_bad_files_and_pages_are_named_and_the_rest_are_read(recognize):
    good = scanned(draw_page(*TEXTS))
    write_pdf(Path("locked.pdf"), good, trailer=ENCRYPTED)
    write_pdf(Path("torn.pdf"), scanned(draw_page(), data=b"x"), good)
    result = recognize("locked.pdf", "torn.pdf", "line.png", status=1)
    assert rows(result) == [*named("torn.pdf#p2_"), ("line.png", TEXT)]
    assert "locked.pdf: is an encrypted" in result.stderr and "torn.pdf, page 1: holds" in result.stderr


def test_a_page_of_too_many_lines_is_refused(recognize, monkeypatch):
    monkeypatch.setattr("satr.recognizer.segmenting.MOST_LINES", 2)
    assert "page.png: seems to have more than 2 lines" in recognize(save("page.png"), status=1).stderr


def test_a_mixed_folder_gives_each_page_once(recognize):
    write_page("in/a.xml")
    Image.open("in/page.png").save("in/page.jpg")
    save("in/loose.png")
    write_pdf(Path("in/scan.PDF"), scanned(draw()))
    for name in "notes.txt", "x.djvu", "y.docx":
        Path("in", name).touch()
    result = recognize("in")
    expected = [("in/a.xml#one", TEXT), ("in/a.xml#one_w1", ""), *named("in/loose.png#")]
    assert rows(result) == [*expected, ("in/scan.PDF#p1_l1", TEXT)]
    assert result.stderr.count("\n") == 1 and "in/x.djvu and 1 more" in result.stderr


def test_a_missing_image_is_one_message(recognize):
    write_page()
    Path("in/page.png").unlink()
    assert recognize("in", status=1).stderr.count("no usable image") == 1


def test_boxes_and_outlines_are_in_the_pixels_of_the_page(recognize):
    first = json.loads(recognize("--format", "jsonl", save("page.png")).stdout.splitlines()[0])
    shift = 400 - draw().width
    assert [w["box"] for w in first["words"]] == [
        [a + shift, b + 50, c + shift, d + 50] for a, b, c, d in BOXES
    ]
    assert first["baseline"] == [[30 + shift, 90], [205 + shift, 90]] and len(first["outline"]) == 4


@pytest.mark.parametrize("kind", ["segment", "page", "alto", "xml"])
def test_the_xml_of_any_input_reads_as_the_input_did(satr, recognize, model, kind):
    inputs = [save("a/1.png"), save("b/1.png", *TEXTS[:2]), save("b/1.jpg"), write_book(), "line.png"]
    command = ["segment"] if kind == "segment" else ["recognize", "--format", kind]
    for _ in range(2):
        satr(*command, "--model", model, "-o", "out", *inputs)
    book = [f"book_p00{number}.{suffix}" for number in (1, 2, 3) for suffix in ("png", "xml")]
    written = ["a/1.xml", "b/1.png.xml", "b/1.jpg.xml", *book, "line.xml"]
    assert files("out") == sorted(written)
    for name in "a/1.xml", "book_p002.xml", "line.xml":
        validate(f"out/{name}", "alto-4-3.xsd" if kind == "alto" else "page-2019.xsd")
    again = recognize(*(f"out/{name}" for name in written if name.endswith(".xml")))
    assert [text for _, text in rows(again)] == [text for _, text in rows(recognize(*inputs))]
    assert rows(again)[:3] == named("out/a/1.xml#")
    assert (TEXT.split()[0] in Path("out/a/1.xml").read_text()) == (kind != "segment")


def test_a_page_file_with_no_lines_gets_them(recognize):
    page = PAGE.format(year=2019).replace('"500" imageHeight="400"', '"800" imageHeight="1000"')
    Path("empty.xml").write_text(page[: page.index("<ReadingOrder>")] + "</Page></PcGts>")
    save("page.png")
    assert [text for _, text in rows(recognize("empty.xml"))] == TEXTS
    recognize("--format", "page", "-o", "out", "empty.xml")
    written = etree.parse("out/empty.xml")
    assert written.findtext(".//{*}Creator") == "a & b"
    assert [line.findtext("{*}TextEquiv/{*}Unicode") for line in written.iter("{*}TextLine")] == TEXTS
    assert written.find(".//{*}Baseline").get("points").split()[0].endswith(",180")


def test_a_pdf_has_every_page_and_each_page_a_picture(recognize):
    recognize("--format", "pdf", "-o", "all.pdf", "--pictures", "seen", write_book(), save("page.jpg"))
    pages = pdfium.PdfDocument("all.pdf")
    assert [len(page.get_textpage().get_text_bounded().split()) for page in pages] == [9, 0, 9, 9]
    assert pages[0].get_size() == pytest.approx((200, 250))
    assert files("seen") == [*(f"book_p00{number}-lines.jpg" for number in (1, 2, 3)), "page-lines.jpg"]
    recognize("--format", "pdf", "-o", "each", "book.pdf", "page.jpg")
    assert [len(pdfium.PdfDocument(f"each/{name}")) for name in files("each")] == [3, 1]


@pytest.mark.parametrize("rotate", [0, 180])
def test_the_jpeg_of_a_scan_is_kept_if_it_is_all_that_the_page_shows(recognize, rotate):
    stored = jpeg(page := draw_page(*TEXTS))
    write_pdf(Path("a.pdf"), scanned(page, rotate=rotate, data=stored, encoding="DCTDecode"))
    recognize("--format", "pdf", "-o", "b.pdf", "a.pdf")
    assert (stored in Path("b.pdf").read_bytes()) == (not rotate)


def test_a_fax_keeps_its_pixels_and_its_shape(recognize):
    page = draw_page(*TEXTS).resize((800, 500), Image.Resampling.NEAREST)
    page.convert("1").save("fax.tif", compression="group4", dpi=(200, 100))
    first = json.loads(recognize("--format", "jsonl", "fax.tif").stdout.splitlines()[0])
    assert first["baseline"][0][1] == 90
    recognize("--format", "pdf", "-o", "fax.pdf", "fax.tif")
    assert pdfium.PdfDocument("fax.pdf")[0].get_size() == pytest.approx((4 * 72, 5 * 72))


@pytest.mark.parametrize(
    "arguments",
    [
        "--format pdf -o book.pdf book.pdf",
        "--format pdf -o . book.pdf",
        "--format pdf -o . book.png",
        "--format page -o . book.pdf",
        "--format page -o . book.tif book_p001.png",
        "--pictures . book.png book-lines.jpg",
    ],
)
def test_no_scan_is_overwritten(recognize, arguments):
    write_pdf(Path("book.pdf"), scanned(draw()))
    write_book("book.tif")
    for name in "book.png", "book_p001.png", "book-lines.jpg":
        shutil.copy("line.png", name)
    before = {name: Path(name).read_bytes() for name in files(".")}
    recognize(*arguments.split(), status=1)
    assert {name: Path(name).read_bytes() for name in files(".")} == before


@pytest.mark.parametrize("command", ["segment", "recognize --format alto", "recognize --format pdf"])
def test_a_second_run_replaces_its_own_files_and_no_corrected_one(satr, model, command):
    arguments = [*command.split(), "--model", model, "-o", "out", save("page.png")]
    satr(*arguments)
    satr(*arguments)
    (path,) = Path("out").iterdir()
    written = path.read_bytes()
    corrected = written + b"1 0 obj\n%%EOF\n" if "pdf" in command else written.replace(b'"l1"', b'"l9"')
    for theirs in corrected, b"", b"<PcGts/>":
        path.write_bytes(theirs)
        assert "would be lost" in satr(*arguments, status=1).stderr
        assert path.read_bytes() == theirs


@pytest.mark.parametrize("kind", ["page", "alto"])
def test_a_file_that_satr_made_finds_its_image_from_another_folder(recognize, kind):
    recognize("--format", kind, "-o", "lines", write_book())
    recognize("--format", "xml", "-o", "far/away", "lines")
    assert rows(recognize("far/away/book_p001.xml")) == named("far/away/book_p001.xml#")
    assert "checksum" not in Path("far/away/book_p001.xml").read_text()


@pytest.mark.parametrize("kind", ["page", "pdf"])
def test_a_name_that_is_too_long_costs_only_its_own_page(recognize, kind):
    errors = recognize("--format", kind, "-o", "out", save("x" * 250 + ".png"), "line.png", status=1).stderr
    assert "too long a name" in errors and [Path(name).stem for name in files("out")] == ["line"]


def test_no_page_and_no_line_is_lost_without_a_word(recognize, monkeypatch):
    write_page("in/book.xml", PAGE.format(year=2019).replace("page.png", "book.tif"))
    Path("in/page.png").unlink()
    write_book("in/book.tif")
    assert "book.tif: has 3 pages" in recognize("in").stderr
    monkeypatch.setattr("satr.image.preparation.MAX_ASPECT", 7)
    result = recognize(save("page.png", TEXT, f"{TEXT} {TEXT[:5]}", TEXT))
    assert len(rows(result)) == 2 and "a line that was found is over 7 times" in result.stderr


def test_a_page_that_is_too_faint_does_not_pass_for_blank(recognize, monkeypatch):
    page = draw_page(*[f"{TEXT} {TEXT[:5]}"] * 3)
    monkeypatch.setattr("satr.recognizer.segmenting.LazyFinder.find", lambda *_: find_bars(page))
    page.point(lambda level: 235 + level * 15 // 255).save("faint.png")
    result = recognize("faint.png")
    assert not rows(result) and "too faint to read, and are left out: 3" in result.stderr


def test_pages_from_python(model):
    recognizer = Recognizer(model)
    first, blank, third, error, held = recognizer.recognize_pages([write_book(), "no.png", draw_page(*TEXTS)])
    assert (first.name, third.number, first.size, blank.lines) == ("book.pdf", 3, (400, 500), [])
    assert first.text == held.text == "\n".join(TEXTS) and isinstance(error, SatrError)
    ((line,),) = next(recognizer.recognize_pages(draw())).regions
    assert line.text == TEXT and line.baseline[0][0] == pytest.approx(30, abs=1)


def test_a_long_book_is_opened_only_a_few_pages_ahead(model):
    taken = []
    pages = (taken.append(page := draw_page(*TEXTS)) or page for _ in range(200))
    assert next(Recognizer(model).recognize_pages(pages)).text == "\n".join(TEXTS)
    assert len(taken) < 16


def test_the_history_runs_from_line_to_line(model):
    """A line's cost depends on the line before it, as it does not when it stands alone."""
    recognizer = Recognizer(model, model / "graph", model / "lm.arpa")
    pages = recognizer.recognize_pages(
        [draw_page(before, "ود رو") for before in ("ود رو در", "در رو ود")], nbest=1
    )
    after_its_word, after_another = (page.lines[1].nbest[0][1] for page in pages)
    assert after_its_word < after_another - 0.1
