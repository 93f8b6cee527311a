"""Each kind of input gives its lines, with their transcripts where it has them."""

from pathlib import Path
from random import Random

import pytest
from PIL import Image

from satr.adaptation.inputs import find_documents
from satr.adaptation.lines import prepare_lines
from satr.data.datadir import Utterance, write_data_dir
from satr.image.preparation import Preparation
from tests.adaptation.toy import draw, write_lines


def texts(*arguments, with_text=True, has_time=lambda: True):
    documents = find_documents(arguments, with_text, None)
    return [line.text for line in prepare_lines(documents, Preparation(16), with_text, Random(0), has_time)]


def beside(known):
    for path, text in known.items():
        path.with_suffix(".gt.txt").write_text(f"{text}\r\n", "utf-16")
        path.with_suffix(".txt").write_text("some program's output")
    return ["lines"]


def files_beside(known):
    beside(known)
    return sorted(map(str, Path("lines").glob("*.png")))


def list_within(known):
    Path("lines/README.txt").write_text("Twelve lines.\n")
    Path("lines/list.csv").write_text("".join(f"{path.name},{text}\n" for path, text in known.items()))
    return ["lines"]


def list_named(known):
    Path("list.tsv").write_text("".join(f"{path}\t{text}\n" for path, text in known.items()))
    return ["list.tsv", "lines"]


def data_dir(known):
    images = sorted(Path("lines").glob("*.png"))
    write_data_dir(Path("data"), (Utterance(p.stem, p.absolute(), known.get(p, ""), "a") for p in images))
    return ["data"]


def page(known):
    sheet, lines = Image.new("L", (300, 720), 255), ""
    for n, path in enumerate(sorted(Path("lines").glob("*.png"))):
        sheet.paste(Image.open(path), (0, y := 60 * n))
        text = f"<TextEquiv><Unicode>{known[path]}</Unicode></TextEquiv>" if path in known else ""
        outline = f"0,{y} 299,{y} 299,{y + 55} 0,{y + 55}"
        lines += f'<TextLine id="l{n:02}"><Coords points="{outline}"/>{text}</TextLine>'
    sheet.save("page.png")
    Path("page.xml").write_text(
        f'<PcGts><Page imageFilename="page.png"><TextRegion id="r">{lines}</TextRegion></Page></PcGts>'
    )
    return ["page.xml"]


@pytest.mark.parametrize("kind", [beside, files_beside, list_within, list_named, data_dir, page])
def test_transcripts_are_used_wherever_they_are(kind):
    known = dict(list(write_lines("lines", 12).items())[:7])
    arguments = kind(known)
    assert texts(*arguments) == [*known.values(), *[""] * 5]
    assert texts(*arguments, with_text=False) == [""] * 12


def test_bad_lines_are_named_and_left_out(caplog):
    write_lines("lines", 10)
    Path("lines/broken.png").write_bytes(b"not an image")
    draw("").save("lines/blank.png")
    assert len(texts("lines")) == 10
    assert "lines/broken.png" in caplog.text and "lines/blank.png: is blank" in caplog.text


def test_when_time_is_short_transcribed_lines_come_first(caplog):
    known = dict(list(write_lines("lines", 30).items())[-8:])
    found = texts(*beside(known), has_time=lambda: False)
    assert found == ["", "", *known.values()] and "Only 10 of the lines are used" in caplog.text
