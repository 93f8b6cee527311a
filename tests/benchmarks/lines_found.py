"""How many lines of a page are found whole, one to one, by satr and by kraken.

Usage: python tests/benchmarks/lines_found.py PAGE_OR_ALTO_FILE... [--finder DIR] [--kraken DIR]

A found line matches a true one by its ink: the pixels in both outlines, as a share of those in either. Each
line has one partner at most. Only ink that lies in some true outline counts. `--kraken` names the folder that
kraken_lines.py wrote for the same images.
"""

import argparse
import json
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage, sparse
from scipy.optimize import linear_sum_assignment

from satr.formats import alto, pagexml
from satr.formats.source import Source
from satr.image.opening import open_image
from satr.layout.finder import LineFinder

SHARES = 0.75, 0.9


def ink_in(outlines, is_ink):
    """A sparse matrix with a row for each outline, and a column for each pixel."""
    height, width = is_ink.shape
    rows = []
    for outline in outlines:
        points = np.array(outline, float).clip(0, (width - 1, height - 1))
        (left, top), (right, bottom) = points.min(0).astype(int), points.max(0).astype(int) + 1
        mask = Image.new("1", (right - left, bottom - top))
        ImageDraw.Draw(mask).polygon((points - (left, top)).ravel().tolist(), fill=1)
        y, x = np.nonzero(np.asarray(mask) & is_ink[top:bottom, left:right])
        rows.append((y + top) * width + x + left)
    pixels, starts = np.concatenate([np.zeros(0, int), *rows]), np.cumsum([0, *map(len, rows)])
    return sparse.csr_array((np.ones(len(pixels)), pixels, starts), (len(rows), is_ink.size))


def matches(true_outlines, found_outlines, grey):
    """For each true line, the share of ink that it has in common with its partner."""
    is_ink = grey < 0.7 * ndimage.grey_closing(grey, max(grey.shape) // 60)
    true = ink_in(true_outlines, is_ink)
    is_marked = np.zeros(is_ink.size, bool)
    is_marked[true.indices] = True
    found = ink_in(found_outlines, is_marked.reshape(is_ink.shape))
    both = (true @ found.T).toarray()
    shares = both / np.maximum(true.sum(1)[:, None] + found.sum(1) - both, 1)
    lines, partners = linear_sum_assignment(shares, maximize=True)
    best = np.zeros(len(true_outlines))
    best[lines] = shares[lines, partners]
    return best


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--finder", type=Path)
    parser.add_argument("--kraken", type=Path)
    options = parser.parse_args()
    finder, rows = LineFinder(options.finder), []
    names = ["satr", "kraken"] if options.kraken else ["satr"]
    heads = ["lines", *(head for name in names for head in (name, *(f"at {share:.0%}" for share in SHARES)))]
    print(f"{'page':28}", *(f"{head:>7}" for head in heads))
    for file in options.files:
        (page,) = *pagexml.read(Source(file)), *alto.read(Source(file))
        image, true = open_image(page.image), [line.outline for line in page.lines if len(line.outline) > 2]
        found = [[line.outline for region in finder.find(image) for line in region.lines]]
        if options.kraken:
            found.append(json.loads((options.kraken / f"{page.image.stem}.json").read_text())["outlines"])
        rows.append(row := [len(true)])
        for outlines in found:
            shares = matches(true, outlines, np.asarray(image))
            row += [len(outlines), *(int((shares >= share).sum()) for share in SHARES)]
        print(f"{page.name[-28:]:28}", *(f"{count:7}" for count in row))
    print(f"{'all':28}", *(f"{count:7}" for count in np.sum(rows, 0)))


if __name__ == "__main__":
    main()
