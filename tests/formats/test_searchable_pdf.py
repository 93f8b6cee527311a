"""The readers are the oracles: poppler's pdftotext, pdfium and qpdf."""

import io
import random
import re
import subprocess
from pathlib import Path

import numpy as np
import pypdfium2
import pytest
from PIL import Image, ImageOps

from satr.formats.page import Line, Page, Region, Word
from satr.formats.searchable_pdf import SearchablePdf
from satr.image.geometry import as_points, box, rotation
from satr.script.order import to_scan_order

TEXTS = [
    "لا إله إلا الله والسلام لأهل الآخرة",
    "في عام 1987 بدأ العمل، وانتهى سنة ١٩٩٠.",
    "بتاريخ 2020/01/15 أو ١٤٤١-٠٥-٢٠ دفع 3.50 ثم ٢٫٥",
    "قال (وهو يبتسم) «نعم» ثم [سكت]: لماذا؟",
    "كتبه في Microsoft Word ثم (PDF) بحجم A4، وأرسله",
    "- مُحَمَّدٌ زاد 25% (12) مرة... 7 8 9",
    "یہ کتاب ۱۲۳ صفحوں کی ہے۔ می\u200cخواهم",
]
SIZE = 1400, 1200


def written(text, y, angle=0, gap=16):
    """A line that begins at x = 1150, with letters 14 wide, turned about the middle of the page."""

    def turned(points):
        return (np.array(points) - (700, 600)) @ rotation(angle).T + (700, 600)

    words, right = [], 1150
    for scanned in to_scan_order(text).split():
        corners = turned(box(right - 14 * len(scanned), y - 30, right, y + 10))
        whole = next((word for word in text.split() if sorted(word) == sorted(scanned)), scanned)
        words.append(Word(whole, box=tuple(np.ravel([corners.min(0), corners.max(0)]).round().astype(int))))
        right -= 14 * len(scanned) + gap
    outline, baseline = turned(box(right, y - 35, 1150, y + 15)), turned([(right, y), (1150, y)])
    return Line(text, tuple(words), outline=tuple(as_points(outline)), baseline=tuple(as_points(baseline)))


def saved(path, *pages, image=None, dpi=144, **options):
    image = image or Image.new("L", SIZE, 255)
    with path.open("wb") as stream, SearchablePdf(stream) as pdf:
        for lines in pages:
            pdf.add(Page(Path(), "", Path(), [Region(lines)], size=image.size), image, dpi, **options)
    return path


def rows(text):
    return [" ".join(row.split()) for row in text.splitlines() if row.strip()]


def by_pdfium(path):
    return [row for page in pypdfium2.PdfDocument(path) for row in rows(page.get_textpage().get_text_range())]


def rendered(path):
    return pypdfium2.PdfDocument(path)[0].render(2).to_pil().convert("L")


@pytest.fixture(params=["pdfium", "poppler"])
def read(request, oracle):
    def by_poppler(path):
        done = subprocess.run([oracle("pdftotext"), path, "-"], capture_output=True, text=True, check=True)
        assert not done.stderr
        return rows(re.sub("[\u200e\u200f\u202a-\u202c]", "", done.stdout))

    return by_pdfium if request.param == "pdfium" else by_poppler


@pytest.mark.parametrize("angle", [0, 3, -8, 25, 90, 184, -90])
def test_text_comes_back_in_logical_order(tmp_path, read, angle):
    lines = [written(text, 400 + 70 * n, angle) for n, text in enumerate(TEXTS)]
    assert read(saved(tmp_path / "a.pdf", lines)) == TEXTS


@pytest.mark.parametrize("gap", [0, 90])
def test_words_that_touch_or_lie_far_apart(tmp_path, read, gap):
    texts = ["ذهب و عاد في 12 يوما", "إلى New York ثم عاد", "و ب ج"]
    assert (
        read(saved(tmp_path / "a.pdf", [written(t, 400 + 70 * n, gap=gap) for n, t in enumerate(texts)]))
        == texts
    )


@pytest.mark.parametrize("angle", [90, 180, -90, 135])
def test_a_note_at_another_angle_than_its_page(tmp_path, read, angle):
    note = "انظر (ص 12) من الكتاب"
    lines = [written(TEXTS[0], 50), written(TEXTS[1], 110), written(note, 600, angle)]
    whole = " ".join(read(saved(tmp_path / "a.pdf", lines)))
    assert all(line.text in whole for line in lines)


def test_random_mixtures_even_on_pages_that_are_mostly_latin(tmp_path, read):
    chance = random.Random(0)
    parts = ["لا", "كتاب", "بّ", "12", "٣٤", "5.6", "abc", *"وZ", *'()[]«»،.:/%+=!؟"', *" " * 14]
    texts = [" ".join(("ب" + "".join(chance.choices(parts, k=12))).split()) for _ in range(60)]
    assert read(saved(tmp_path / "a.pdf", *([written(text, 500)] for text in texts))) == texts


def test_lines_with_no_boxes_blank_pages_and_many_characters(tmp_path, read):
    letters = [chr(code) for code in (*range(0x628, 0x63B), *range(0x679, 0x6C0), *range(0x750, 0x780))]
    texts = ["".join(letters[start : start + 30]) + " في 12" for start in range(0, len(letters), 30)]
    pages = [[Line(text, outline=tuple(box(100, 100, 900, 150))), Line("")] for text in texts]
    assert read(saved(tmp_path / "a.pdf", *pages, [], [Line("سطر\0 وحده")])) == [*texts, "سطر وحده"]


@pytest.mark.parametrize("angle", [0, 10, -20])
def test_the_text_lies_on_its_words(tmp_path, angle):
    line = written("ذهب الولد إلى المدرسة عام 1987 مع Sam صباحا", 600, angle)
    text = pypdfium2.PdfDocument(saved(tmp_path / "a.pdf", [line]))[0].get_textpage()
    for word in line.words:
        start, count = text.search(word.text).get_next()
        corners = np.array([text.get_charbox(start + n) for n in range(count)]).reshape(-1, 2)
        pixels = corners * (2, -2) + (0, SIZE[1])
        assert (
            np.abs(np.ravel([pixels.min(0), pixels.max(0)]) - word.box).max() < 20
        )  # half the height of a word


def scan():
    """Unlike its mirror images."""
    image = Image.new("L", (240, 160), 255)
    image.paste(0, (16, 16, 112, 48))
    return image


def is_like(image, other):
    return image.size == other.size and np.abs(np.asarray(image, int) - np.asarray(other)).mean() < 2


@pytest.mark.parametrize("mode", ["1", "L", "P", "RGB", "RGBA", "CMYK", "I;16"])
def test_black_and_white_stays_so_and_the_text_is_invisible(tmp_path, oracle, mode):
    path = saved(tmp_path / "a.pdf", [Line("سطر")], image=scan().convert(mode))
    assert b"/CCITTFaxDecode" in path.read_bytes()
    assert np.array_equal(rendered(path), scan())
    subprocess.run([oracle("qpdf"), "--check", path], check=True, capture_output=True)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_jpeg_keeps_its_bytes(tmp_path, orientation):
    exif, jpeg = Image.Exif(), io.BytesIO()
    exif[0x0112] = orientation
    scan().save(jpeg, "JPEG", exif=exif)
    upright = ImageOps.exif_transpose(Image.open(jpeg))
    path = saved(tmp_path / "a.pdf", [], image=upright, jpeg=jpeg.getvalue())
    assert jpeg.getvalue() in path.read_bytes()
    assert is_like(rendered(path), upright)


@pytest.mark.parametrize(
    ("turn", "baseline"),
    [(90, ((80, 200), (80, 40))), (180, ((200, 80), (40, 80))), (270, ((80, 40), (80, 200)))],
)
def test_a_turned_page_is_shown_upright(tmp_path, turn, baseline):
    grey = scan().point(lambda level: max(level, 60))
    path = saved(tmp_path / "a.pdf", [Line("سطر", baseline=baseline)], image=grey.rotate(turn, expand=True))
    assert is_like(rendered(path), grey)


def test_a_page_is_written_when_it_is_added():
    stream = io.BytesIO()
    with SearchablePdf(stream) as pdf:
        pdf.add(Page(Path(), "", Path(), []), scan(), None)
        assert b"/MediaBox [0 0 842 561.333]" in stream.getvalue()
