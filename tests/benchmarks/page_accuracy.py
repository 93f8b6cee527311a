"""The CER of each page's whole text, read from the bare image and read by the outlines that its file gives.

Usage: python tests/benchmarks/page_accuracy.py PAGE_OR_ALTO_FILE... [--model M] [--finder DIR] [--turn 90]

A page's text is its lines in reading order, with a space between them. So a line that is missed, invented,
broken or out of order counts as errors. `--turn` turns each bare image anticlockwise by that many degrees.
"""

import argparse
import logging
import time
from pathlib import Path

from PIL import Image

import satr
from satr.image.frames import open_frame
from satr.recognizer.inputs import Input, open_page
from satr.scoring.counts import character_errors, total
from satr.script.normalise import normalise


def whole_text(lines):
    return normalise(" ".join(line.text for line in lines))


def turned(path, degrees):
    if not degrees:
        return path
    image = open_frame(path).image.convert("RGB")
    return image.rotate(degrees, Image.Resampling.BICUBIC, expand=True, fillcolor=image.getpixel((0, 0)))


def read(recognizer, inputs):
    """The lines of each page, and the seconds that a page took."""
    started = time.perf_counter()
    pages = [getattr(page, "lines", []) for page in recognizer.recognize_pages(inputs, words=False)]
    return pages, (time.perf_counter() - started) / len(pages)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--model")
    parser.add_argument("--finder")
    parser.add_argument("--turn", type=float, default=0)
    options = parser.parse_args()
    logging.getLogger("satr").setLevel(logging.ERROR)

    truths = [open_page(Input(str(path), path)).sheet for path in options.files]
    recognizer = satr.Recognizer(options.model, finder=options.finder)
    given, given_time = read(recognizer, options.files)
    found, found_time = read(recognizer, (turned(truth.image, options.turn) for truth in truths))

    print(f"{'page':28} {'lines':>6} {'found':>6} {'CER given':>10} {'CER bare':>9}")
    rows = []
    for truth, *readings in zip(truths, given, found, strict=True):
        errors = [character_errors(whole_text(truth.lines), whole_text(lines)) for lines in readings]
        rows.append((truth.name, len(truth.lines), len(readings[1]), *errors))
    _, lines, found_lines, given_errors, bare_errors = zip(*rows, strict=True)
    rows.append(("all", sum(lines), sum(found_lines), total(given_errors), total(bare_errors)))
    for name, true_count, found_count, by_outlines, bare in rows:
        print(f"{name[-28:]:28} {true_count:6} {found_count:6} {by_outlines.rate:10.1f} {bare.rate:9.1f}")
    print(f"{'seconds for a page':42} {given_time:10.2f} {found_time:9.2f}")


if __name__ == "__main__":
    main()
