"""The CER of real lines that are soiled in each way that cleaning should undo. The dirt is synthetic.

Usage: python tests/benchmarks/dirty_lines.py LIST [--lines 100] [--model urdu] [--kinds KIND,...]

LIST has `path<TAB>text` rows, as UHWR's val.txt has. Each line is enlarged by a factor from 1 to 3, and each
kind of dirt is drawn at three strengths. The row `clean` has the same lines, only enlarged.
"""

import argparse
import io
import logging
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFilter
from rapidfuzz.distance import Levenshtein

import satr

STRENGTHS = {"light": 0.15, "medium": 0.5, "heavy": 1.0}


def padded(line, random, down, across):
    top, bottom = (random.uniform(0.4, 1, 2) * down).astype(int)
    left, right = (random.uniform(0.4, 1, 2) * across).astype(int)
    return np.pad(line, ((top, bottom), (left, right)), constant_values=255)


def drawn(line, draw):
    """With what `draw` puts on a sheet of twice the size, so that its edges are soft."""
    sheet = Image.new("L", (2 * line.shape[1], 2 * line.shape[0]), 255)
    draw(ImageDraw.Draw(sheet), *sheet.size)
    return np.minimum(line, np.asarray(sheet.reduce(2)))


def specks(line, others, size, strength, random):
    """From one speck to fifty, in generous margins."""

    def draw(pen, width, height):
        for _ in range(round(50 ** (strength**1.5))):
            x, y, radius = (
                random.uniform(0, width),
                random.uniform(0, height),
                size * random.uniform(0.02, 0.08),
            )
            pen.ellipse((x - radius, y - radius, x + radius, y + radius), int(random.integers(80)))

    return drawn(padded(line, random, size * random.uniform(2, 6), 3 * size), draw)


def dust(line, others, size, strength, random):
    line = padded(line, random, size / 2, size / 2)
    return np.where(random.random(line.shape) < 0.01 * strength**2, 0, line).astype(np.uint8)


def border(line, others, size, strength, random):
    """The scanner's dark edge on one to four sides, not quite square with the image."""
    thick = size * (0.03 + 0.6 * strength**2)
    line = padded(line, random, size / 2, size / 2)
    line = np.pad(line, int(thick), constant_values=255)

    def draw(pen, width, height):
        corners, level = (
            np.array([(0, 0), (width, 0), (width, height), (0, height)]),
            int(random.integers(50)),
        )
        for side in random.permutation(4)[: random.integers(1, 5)]:
            ends, inward = corners[[side, (side + 1) % 4]], [(0, 1), (-1, 0), (0, -1), (1, 0)][side]
            inner = ends + 2 * thick * random.uniform(0.6, 1, (2, 1)) * inward
            pen.polygon(np.concatenate([ends, inner[::-1]]).ravel().tolist(), level)

    return drawn(line, draw)


def box(line, others, size, strength, random):
    """A form's box, which the writing touches when it is heavy."""
    line = padded(line, random, size, size)
    rows, columns = np.flatnonzero(line.min(1) < 128), np.flatnonzero(line.min(0) < 128)
    room, tilt = size * 0.35 * (0.95 - strength), random.uniform(-0.05, 0.05) * size
    left, right = columns[0] - 0.2 * size, columns[-1] + 0.2 * size
    top, bottom = rows[0] - room, rows[-1] + room
    corners = [(left, top + tilt), (right, top - tilt), (right, bottom - tilt), (left, bottom + tilt)]
    points, thick = (2 * np.array(corners * 2)).ravel().tolist(), round(size * random.uniform(0.03, 0.12))
    return drawn(line, lambda pen, *_: pen.line(points, int(random.integers(80)), thick))


def ruled(line, others, size, strength, random):
    """Ruled paper: a line through the descenders, others a line apart, and a margin."""
    line = padded(line, random, size / 2, size / 2)
    base = (255 - line).sum(1).argmax() + size * random.uniform(0.08, 0.3)
    tilt, level = random.uniform(-0.1, 0.1) * size, int(190 * (1 - strength))

    def draw(pen, width, height):
        thick = round(size * random.uniform(0.03, 0.06))
        for y in 2 * (base + 1.1 * size * np.arange(-2, 3)):
            pen.line((0, y - tilt, width, y + tilt), level, thick)
        pen.line((width - size / 4, 0, width - size / 4 + tilt / 10, height), level, thick)

    return drawn(line, draw)


def dotted(line, others, size, strength, random):
    """A form's dotted or dashed line, under the writing and past its ends."""
    line = padded(line, random, size / 2, 2 * size)
    y = 2 * ((255 - line).sum(1).argmax() + size * (0.5 - 0.3 * strength))
    dot, dash = size * random.uniform(0.05, 0.08), size * random.choice([0, 0.2])

    def draw(pen, width, height):
        for x in np.arange(0, width, dash + dot * random.uniform(2.2, 4)):
            pen.rectangle((x, y, x + dot + dash, y + dot), 40)

    return drawn(line, draw)


def neighbours(line, others, size, strength, random):
    """Up to half of the lines above and below. When it is heavy, they reach in between the letters."""
    shown, apart = int(size * (0.2 + 0.3 * strength)), int(size * (0.1 - 0.2 * strength))
    rows = np.flatnonzero(line.min(1) < 128)
    line = np.pad(line[rows[0] : rows[-1] + 1], ((shown + apart,) * 2, (0, 0)), constant_values=255)
    for other, part, place in zip(
        others, (np.s_[-shown:], np.s_[:shown]), (np.s_[:shown], np.s_[-shown:]), strict=True
    ):
        rows = np.flatnonzero(other.min(1) < 128)
        strip = other[rows[0] : rows[-1] + 1][part, np.arange(line.shape[1]) % other.shape[1]]
        line[place][: len(strip)] = np.minimum(line[place][: len(strip)], strip)
    return line


def photographed(line, others, size, strength, random):
    """Coloured ink on tinted paper, light that falls off, and a camera's noise."""
    y, x = np.mgrid[0 : 1 : line.shape[0] * 1j, 0 : 1 : line.shape[1] * 1j]
    fall = [x, 1 - x, (2 * x - 1) ** 2, (x + y) / 2][random.integers(4)]
    ink, paper = random.uniform(30, 110), random.uniform(200, 245)
    lit = (ink + (paper - ink) * (line / 255)) * (1 - (0.2 + 0.5 * strength) * fall)
    file = io.BytesIO()
    noisy = lit + random.normal(0, 1 + 3 * strength, line.shape)
    Image.fromarray(noisy.clip(0, 255).astype(np.uint8)).save(file, "JPEG", quality=85)
    return np.asarray(Image.open(file))


def shadow(line, others, size, strength, random):
    """The shadow of a hand, with an edge from sharp to soft."""
    y, x = np.indices(line.shape)
    across = x - random.uniform(0.3, 0.7) * line.shape[1] + random.uniform(-2, 2) * y
    shade = (1 + np.tanh(across * random.choice([-1, 1]) / (size * random.uniform(0.02, 0.5)))) / 2
    return ((20 + 0.85 * line) * (1 - (0.2 + 0.45 * strength) * shade)).astype(np.uint8)


def stains(line, others, size, strength, random):
    y, x = np.indices(line.shape)
    paper = np.full(line.shape, 0.9)
    for _ in range(4):
        distance = np.hypot(x - random.uniform(0, line.shape[1]), y - random.uniform(0, line.shape[0]))
        inside = (1 - np.tanh(6 * (distance / (size * random.uniform(0.2, 0.9)) - 1))) / 2
        paper = np.minimum(paper, 0.9 * (1 - (0.15 + 0.35 * strength) * inside))
    return ((25 + 0.9 * line) * paper).astype(np.uint8)


def show_through(line, others, size, strength, random):
    line = padded(line, random, size / 2, size / 2)
    back = np.concatenate([np.take(other, range(line.shape[1]), 1, mode="wrap") for other in others * 3])
    back = Image.fromarray(back[int(random.uniform(0, size)) :][: len(line), ::-1])
    blurred = np.asarray(back.filter(ImageFilter.GaussianBlur(size / 80))) / 255
    return (0.9 * line * (1 - (0.15 + 0.35 * strength) * (1 - blurred))).astype(np.uint8)


def together(line, others, size, strength, random):
    for kind in neighbours, dust, border, photographed:
        line = kind(line, others, size, 0.6 * strength, random)
    return line


KINDS = {
    kind.__name__: kind
    for kind in (
        specks,
        dust,
        border,
        box,
        ruled,
        dotted,
        neighbours,
        photographed,
        shadow,
        stains,
        show_through,
        together,
    )
}


def soiled(paths, kind, strength):
    """With no kind, the lines are only enlarged."""
    for number in range(len(paths)):
        random = np.random.default_rng(number)
        scale, lines = random.uniform(1, 3), []
        for path in paths[number], paths[number - 1], paths[number - 2]:
            image = Image.open(path).convert("L")
            size = round(64 * scale)
            lines.append(
                np.asarray(image.resize((image.width * size // image.height, size), Image.Resampling.BICUBIC))
            )
        yield KINDS[kind](lines[0], lines[1:], size, strength, random) if kind else lines[0]


def cer(recognizer, images, texts):
    results = recognizer.recognize_all(images, words=False)
    read = ["" if isinstance(result, satr.SatrError) else result.text for result in results]
    return 100 * sum(map(Levenshtein.distance, read, texts)) / sum(map(len, texts))


def sample(listing, count):
    rows = [row.split("\t") for row in listing.read_text("utf-8").splitlines()]
    rows = rows[:: max(len(rows) // count, 1)][:count]
    return [listing.parent / path for path, _ in rows], [" ".join(text.split()) for _, text in rows]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("list", type=Path)
    parser.add_argument("--lines", type=int, default=100)
    parser.add_argument("--model", default="urdu")
    parser.add_argument("--kinds", default=",".join(KINDS))
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    paths, texts = sample(options.list, options.lines)
    recognizer = satr.Recognizer(options.model)
    print(f"{'clean':14}{cer(recognizer, soiled(paths, None, 0), texts):8.1f}")
    print(" " * 14 + "".join(f"{name:>8}" for name in STRENGTHS))
    for kind in options.kinds.split(","):
        rates = [cer(recognizer, soiled(paths, kind, strength), texts) for strength in STRENGTHS.values()]
        print(f"{kind:14}" + "".join(f"{rate:8.1f}" for rate in rates), flush=True)


if __name__ == "__main__":
    main()
