"""The CER of real lines, laid on a page that is then turned, and described in PAGE or ALTO in many ways.

    python tests/benchmarks/turned_lines.py LIST WORK_DIR [--model urdu] [--lines 20] [--only PATTERN]

LIST has rows of path<TAB>text, as UHWR's val.txt has. "Imported" reads what `satr data import` cut out,
so no network has helped to put those lines upright.
"""

import argparse
import contextlib
import io
import logging
import re
import shutil
from itertools import zip_longest
from pathlib import Path
from xml.sax.saxutils import escape, quoteattr

import numpy as np
from PIL import Image
from rapidfuzz.distance import Levenshtein

from satr.data.datadir import read_data_dir
from satr.data.importing import import_corpus
from satr.formats.source import Source
from satr.image.geometry import box, rotation
from satr.image.opening import open_image
from satr.recognizer import Recognizer
from satr.script.normalise import normalise

HEIGHT, GAP, MARGIN = 128, 7, 100

CASES = {
    "clean": {},
    **{f"turned {a}": {"angle": a} for a in (90, 180, -90, 4, -12, 30, 135)},
    **{f"turned {a}, baselines only say so": {"angle": a, "stated": False} for a in (90, 180, -90, 45)},
    **{f"turned {a}, orientation only says so": {"angle": a, "baselines": False} for a in (90, 180, -30)},
    **{f"turned {a}, nothing says so": {"angle": a, "baselines": False, "stated": False} for a in (90, -90)},
    "baselines from the right": {"backwards": True},
    "baselines from the right, turned 90": {"backwards": True, "angle": 90},
    "baselines from the right, turned -90 and unstated": {"backwards": True, "angle": -90, "stated": False},
    "baselines from the right, notes upside down": {"backwards": True, "notes": True},
    "baselines from the right, turned 180 and unstated": {"backwards": True, "angle": 180, "stated": False},
    "notes upside down": {"notes": True},
    **{f"outlines {s} lower": {"shift": (0, s)} for s in (-135, -85, -50, -30, -15, 15, 30, 50, 85)},
    "outlines 300 aside": {"shift": (-300, 0)},
    "outlines 85 higher, turned 135": {"shift": (0, -85), "angle": 135},
    "outlines thin": {"thin": True},
    **{f"no outlines, turned {a}": {"outlines": False, "angle": a} for a in (0, 90, 180, 20)},
    **{f"curved by {b}": {"bend": b} for b in (20, 50, 100)},
    "alto, inch1200 and no size": {"alto": True},
    "alto, boxes and ROTATION 90": {"alto": True, "angle": 90},
}


def laid_out(images, notes, bend):
    """A page, and each line's outline and baseline."""
    width = max(image.width for image in images) + 2 * MARGIN
    page, shapes = Image.new("L", (width, len(images) * (HEIGHT + GAP) + 2 * MARGIN), 255), []
    for number, image in enumerate(images):
        left, top = width - MARGIN - image.width, MARGIN + number * (HEIGHT + GAP)
        x = np.linspace(left, width - MARGIN, 12)
        y = np.asarray(image, int).sum(1).argmin()
        if is_note := notes and number % 5 == 4:
            image, y = image.rotate(180), HEIGHT - y
        page.paste(image, (left, top))
        upper, lower, baseline = (np.stack([x, 0 * x + top + row], 1) for row in (0, HEIGHT, y))
        shapes.append((np.vstack([upper, lower[::-1]]), baseline[::-1] if is_note else baseline))

    def sag(x):
        return bend * np.sin(np.pi * 1.5 * x / width)

    rows = (np.arange(page.height)[:, None] - sag(np.arange(width))).round().astype(int)
    page = Image.fromarray(np.take_along_axis(np.asarray(page), rows.clip(0, page.height - 1), 0))
    return page, [[points + np.outer(sag(points[:, 0]), (0, 1)) for points in shape] for shape in shapes]


def write_case(folder, images, texts, angle=0, shift=(0, 0), **case):
    page, shapes = laid_out(images, case.get("notes"), case.get("bend", 0))
    turned = page.rotate(angle, Image.Resampling.BICUBIC, expand=True, fillcolor=255)
    turned.save(folder / "page.png", dpi=(300, 300), compress_level=1)

    def placed(points):
        return (points - np.divide(page.size, 2)) @ rotation(angle) + np.divide(turned.size, 2)

    def element(name, points):
        return f'<{name} points="{" ".join(f"{x:.0f},{y:.0f}" for x, y in placed(points))}"/>'

    body = ""
    for (outline, baseline), text in zip(shapes, texts, strict=True):
        if case.get("alto"):
            (x, y), (width, height) = 4 * placed(outline).min(0), 4 * np.ptp(placed(outline), axis=0)
            body += f'<TextLine HPOS="{x}" VPOS="{y}" WIDTH="{width}" HEIGHT="{height}">'
            body += f"<String CONTENT={quoteattr(text)}/></TextLine>"
            continue
        if case.get("thin"):
            outline = np.array(box(*baseline[0] - (0, 15), *baseline[-1] + (0, 10)))
        drawn = baseline[::-1] if case.get("backwards") else baseline
        body += "<TextLine>" + element("Coords", outline + shift) * case.get("outlines", True)
        body += element("Baseline", drawn) * case.get("baselines", True)
        body += f"<TextEquiv><Unicode>{escape(text)}</Unicode></TextEquiv></TextLine>"
    if case.get("alto"):
        body = f'<Layout><Page><TextBlock ROTATION="{angle}">{body}</TextBlock></Page></Layout>'
        whole = f"<alto><Description><MeasurementUnit>inch1200</MeasurementUnit></Description>{body}</alto>"
    else:
        stated = f'orientation="{angle}"' * case.get("stated", True)
        whole = f"<PcGts><Page {stated}><TextRegion>{body}</TextRegion></Page></PcGts>"
    (folder / "page.xml").write_text(whole)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("list", type=Path)
    parser.add_argument("work", type=Path)
    parser.add_argument("--model", default="urdu")
    parser.add_argument("--lines", type=int, default=20)
    parser.add_argument("--only", default="", help="Run the cases whose names match this.")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = [row.split("\t") for row in options.list.read_text().splitlines()[: options.lines]]
    images, texts = [], [normalise(text) for _, text in rows]
    for path, _ in rows:
        image = open_image(options.list.parent / path)
        image = image.crop(image.point(lambda level: level < 128).getbbox())
        images.append(image.resize((image.width * HEIGHT // image.height, HEIGHT)))
    recognizer = Recognizer(options.model, greedy=True)

    def cer(readings):
        found = [getattr(reading, "text", "") for reading in readings]
        errors = sum(Levenshtein.distance(*pair) for pair in zip_longest(found, texts, fillvalue=""))
        return 100 * errors / sum(map(len, texts))

    print(f"{'':52}{'Read':>6}{'Imported':>10}")
    for name, case in CASES.items():
        if name == "clean" or re.search(options.only, name):
            shutil.rmtree(folder := options.work / "page", ignore_errors=True)
            folder.mkdir(parents=True)
            write_case(folder, images, texts, **case)
            data, kind = options.work / "data", "alto" if case.get("alto") else "pagexml"
            with contextlib.redirect_stdout(io.StringIO()):
                import_corpus(kind, Source(folder), data, 1, True)
            cuts = [line.image for line in read_data_dir(data)]
            imported = recognizer.recognize_all(cuts, words=False, upright=True)
            pages = recognizer.recognize_pages(folder / "page.xml", words=False)
            read = [line for page in pages for line in getattr(page, "lines", ())]
            print(f"{name:52}{cer(read):6.1f}{cer(imported):10.1f}", flush=True)


if __name__ == "__main__":
    main()
