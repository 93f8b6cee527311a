"""The CER of real lines that are turned, or put on pages and into files, in each way that satr should undo.

Usage: python tests/benchmarks/page_cases.py LIST [--lines 20] [--model urdu]

LIST has `path<TAB>text` rows, as UHWR's val.txt has. The lines are doubled in size. The pages are synthetic:
ten of the lines, one below the other. The CER is that of all the text, in the order in which it comes out.
"""

import argparse
import logging
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

import satr
from satr.scoring.counts import character_errors
from satr.script.normalise import normalise

LINES_ON_A_PAGE, MARGIN, DPI = 10, 100, 300


def page_of(lines):
    """With the box of each line, and the row of its baseline."""
    width = max(line.width for line in lines) + 2 * MARGIN
    page, places = Image.new("L", (width, sum(line.height + 7 for line in lines) + 2 * MARGIN), 255), []
    top = MARGIN
    for line in lines:
        page.paste(line, (left := width - MARGIN - line.width, top))
        places.append((left, top, width - MARGIN, top + line.height, top + np.asarray(line).sum(1).argmin()))
        top += line.height + 7
    return page, places


def page_xml(path, page, places, degrees=0, raised=0):
    def points(*pairs):
        (x, y), (width, height) = np.transpose(pairs), page.size
        turned = {0: (x, y), 90: (y, width - x), 180: (width - x, height - y), 270: (height - y, x)}[degrees]
        return " ".join(f"{a},{b}" for a, b in zip(*turned, strict=True))

    lines = ""
    for left, top, right, bottom, base in places:
        outline = points(
            (left, top - raised), (right, top - raised), (right, bottom - raised), (left, bottom - raised)
        )
        baseline = points((left, base), (right, base))
        lines += f'<TextLine><Coords points="{outline}"/><Baseline points="{baseline}"/></TextLine>'
    page.rotate(degrees, expand=True).save(image := path.with_suffix(".png"))
    turn = degrees if degrees <= 180 else degrees - 360
    body = f'<Page imageFilename="{image.name}" orientation="{turn}"><TextRegion>{lines}</TextRegion></Page>'
    path.write_text(f"<PcGts>{body}</PcGts>")
    return path


def alto_in_inches(path, page, places):
    page.save(image := path.with_suffix(".png"), dpi=(DPI, DPI))
    lines = "".join(
        f'<TextLine HPOS="{left}" VPOS="{top}" WIDTH="{right - left}" HEIGHT="{bottom - top}"/>'
        for left, top, right, bottom, _ in np.multiply(places, 1200 / DPI)
    )
    source = f"<sourceImageInformation><fileName>{image.name}</fileName></sourceImageInformation>"
    description = f"<Description><MeasurementUnit>inch1200</MeasurementUnit>{source}</Description>"
    path.write_text(f"<alto>{description}<Layout><Page><TextBlock>{lines}</TextBlock></Page></Layout></alto>")
    return path


def in_one_file(path, images):
    images[0].save(path, save_all=True, append_images=images[1:], resolution=DPI)
    return [path]


def cases(lines, folder):
    pages = [page_of(lines[n : n + LINES_ON_A_PAGE]) for n in range(0, len(lines), LINES_ON_A_PAGE)]
    named = [(folder / f"{number}.xml", *page) for number, page in enumerate(pages)]
    for degrees in 0, 90, 180, 270:
        yield f"lines, turned by {degrees}", [line.rotate(degrees, expand=True) for line in lines]
        yield f"bare pages, turned by {degrees}", [page.rotate(degrees, expand=True) for page, _ in pages]
        yield f"PAGE, turned by {degrees}", [page_xml(*page, degrees) for page in named]
    for suffix in "tif", "pdf":
        yield f"lines in one {suffix}", in_one_file(folder / f"lines.{suffix}", lines)
        yield (
            f"bare pages in one {suffix}",
            in_one_file(folder / f"pages.{suffix}", [page for page, _ in pages]),
        )
    yield "PAGE, outlines miss their baselines", [page_xml(*page, raised=85) for page in named]
    yield "ALTO in inches, with no size", [alto_in_inches(*page) for page in named]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("list", type=Path)
    parser.add_argument("--lines", type=int, default=20)
    parser.add_argument("--model", default="urdu")
    options = parser.parse_args()
    logging.getLogger("satr").setLevel(logging.ERROR)

    rows = [row.split("\t") for row in options.list.read_text().splitlines()[: options.lines]]
    lines = [Image.open(options.list.parent / path).convert("L") for path, _ in rows]
    lines = [line.resize((2 * line.width, 2 * line.height), Image.Resampling.BICUBIC) for line in lines]
    truth, recognizer = normalise(" ".join(text for _, text in rows)), satr.Recognizer(options.model)
    with tempfile.TemporaryDirectory() as folder:
        for name, inputs in cases(lines, Path(folder)):
            read = [
                line.text for page in recognizer.recognize_pages(inputs, words=False) for line in page.lines
            ]
            print(
                f"{name:36} {len(read):3} lines, CER {character_errors(truth, ' '.join(read)).rate:5.1f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
