"""All that is on the image of a page but its writing: ruling, dirt, stamps, the table and the light."""

from collections.abc import Sequence
from random import Random

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from satr.image.opening import Pixels
from satr.layout.network import Values
from satr.synth.pages.writing import Frame


def on_paper(ink: Values, back: Values | None, size: float, pitch: float, random: Random) -> Pixels:
    """`ink` runs from 0 to 1, and so does `back`, the writing on the other side of the sheet."""
    noise = np.random.default_rng(random.getrandbits(32))
    height, width = ink.shape

    def clouds(scale: float) -> Values:
        return _clouds(width, height, scale, noise)

    contrast = random.choice([random.uniform(0.3, 0.7), random.uniform(0.6, 1), 0.9, 1])
    if random.random() < 0.4:
        ink = ink * (1 + random.uniform(0, 0.25) * clouds(random.uniform(1, 5) * size)).clip(0.4, 1.2)
    light = (1 - contrast * ink.clip(0, 1)) * (1 - contrast * _marks(width, height, size, pitch, random))
    if back is not None:
        through = Image.fromarray((255 * back.clip(0, 1)).astype(np.uint8))
        through = through.filter(ImageFilter.BoxBlur(random.uniform(0.4, 1.5)))
        light *= 1 - contrast * random.uniform(0.1, 0.4) / 255 * np.asarray(through, np.float32)
    if random.random() < 0.3:  # stains
        stains = (
            clouds(random.uniform(0.5, 5) * size) + 0.2 * clouds(4) - random.uniform(1, 2)
        ) * random.uniform(1, 6)
        light *= 1 - random.uniform(0.1, 0.5) * stains.clip(0, 1)
    if random.random() < 0.5:
        light *= (1 + random.uniform(0, 0.15) * clouds(random.uniform(100, 500))).clip(0.3, 1.1)
    if random.random() < 0.6:
        light += contrast * random.uniform(0, 0.045) * clouds(random.uniform(1, 3))
    return np.asarray((random.uniform(150, 255) * light).clip(0, 255), np.uint8)


def table_around(width: int, height: int, border: int, random: Random) -> Pixels:
    """What a sheet lies on: plain, or with the grain of wood or cloth, or the edges of other leaves."""
    noise = np.random.default_rng(random.getrandbits(32))
    grain = noise.standard_normal(
        [max(int(n / random.choice([1, 2, 4, 60])), 2) for n in (height, width)], np.float32
    )
    grain = np.asarray(Image.fromarray(grain).resize((width, height), Image.Resampling.BILINEAR))
    level = random.choice([random.uniform(0, 60), random.uniform(30, 160), 250, 255])
    table = Image.fromarray(
        (level + random.choice([0, 5, 16]) * random.random() * grain).clip(0, 255).astype(np.uint8)
    )
    for _ in range(random.choice([0, 0, 1, 4])):
        x, y = (random.uniform(0.5, 1) * border for _ in range(2))
        box = x, y, width - x, height - y
        ImageDraw.Draw(table).rectangle(
            box, random.randint(120, 230), random.randint(20, 150), random.randint(1, 3)
        )
    return np.array(table)


def laid_on(table: Pixels, sheet: Pixels, random: Random) -> Pixels:
    """The sheet in the middle of the table. Its edge may be worn, dirty or in shadow."""
    noise = np.random.default_rng(random.getrandbits(32))
    height, width = table.shape
    border = (height - len(sheet)) // 2
    y, x = np.ogrid[:height, :width]
    depth = np.minimum(np.minimum(y, height - 1 - y), np.minimum(x, width - 1 - x)) - np.float32(border)
    depth = depth + random.choice([0, 0.5, 1.5]) * _clouds(width, height, random.uniform(3, 40), noise) + 2
    dirt = random.uniform(0, 0.6) * (1 + 0.5 * _clouds(width, height, random.uniform(2, 30), noise))
    rim = 1 - dirt.clip(0, 1) * np.exp(-np.abs(depth) / random.uniform(0.7, 5))
    return np.asarray(
        np.where(depth > 0, np.pad(sheet, border, constant_values=int(np.median(sheet[::8, ::8]))), table)
        * rim,
        np.uint8,
    )


def ruled_frames(frames: Sequence[Frame], width: int, height: int, size: float, random: Random) -> Values:
    """One to four rules around each, as ink."""
    image, outset = Image.new("L", (2 * width, 2 * height)), 0.0
    for _ in range(random.randint(1, 4)):
        level, thickness = random.randint(70, 255), max(int(random.lognormvariate(-2.3, 0.6) * size), 1)
        outset += thickness
        for left, top, right, bottom in frames:
            box = 2 * left - outset, 2 * top - outset, 2 * right + outset, 2 * max(bottom, top) + outset
            ImageDraw.Draw(image).rectangle(box, None, level, thickness)
        outset += random.uniform(0.05, 0.3) * size
    return np.asarray(np.asarray(image.reduce(2)) / np.float32(255))


def piece_of(image: Image.Image, width: int, height: int, random: Random) -> Pixels:
    """A part of it, enlarged, and perhaps mirrored or turned."""
    image = image.transpose(random.choice(list(Image.Transpose)))
    share = random.choice([1, random.uniform(0.3, 1)])
    left, top = (random.choice([0, 1, random.random()]) * (1 - share) for _ in range(2))
    box = np.minimum([left, top, left + share, top + share], 1) * np.tile(image.size, 2)
    return np.array(image.resize((width, height), Image.Resampling.BILINEAR, tuple(box)))


def _clouds(width: int, height: int, scale: float, noise: np.random.Generator) -> Values:
    """Noise whose blobs are about `scale` pixels wide."""
    coarse = noise.standard_normal((int(height / scale) + 2, int(width / scale) + 2), np.float32)
    return np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BILINEAR))


def _marks(width: int, height: int, size: float, pitch: float, random: Random) -> Values:
    """Drawn at twice the size, so that a rule can be thinner than a pixel."""
    width, height, size, pitch = 2 * width, 2 * height, 2 * size, 2 * pitch
    image = Image.new("L", (width, height))
    draw, uniform = ImageDraw.Draw(image), random.uniform

    def somewhere() -> complex:
        return complex(uniform(0, width), uniform(0, height))

    def stroke(points: list[complex], level: float, thickness: float) -> None:
        draw.line([(p.real, p.imag) for p in points], int(level), max(round(thickness), 1))

    if (kind := random.random()) < 0.45:
        level, slope = random.choice([uniform(25, 110), uniform(60, 255)]), random.gauss(0, 0.008)
        step, thickness = (
            pitch / random.choice([1, 1, 2, 3] if kind < 0.15 else [1]),
            uniform(0.02, 0.06) * size,
        )
        dash = random.choice([0] * 7 + [uniform(0.1, 0.4) * size]) if kind > 0.15 else 0
        for y in np.arange(uniform(0, step), height, step):
            for x in np.arange(0, width, 2 * dash + 2) if dash else [0]:
                stroke([complex(a, y + slope * a) for a in (x, x + (dash or width))], level, thickness)
        for x in np.arange(0, width, step * random.choice([1, 1, 0.5])) if kind < 0.15 else []:
            stroke([x, complex(x - slope * height, height)], level, thickness)
    for _ in range(random.choice([0, 0, 1, 3])):  # margins, folds and underlining
        start, way = (
            somewhere(),
            random.choice([1j * height, width, uniform(1, 5) * size]) * complex(1, uniform(-0.02, 0.02)),
        )
        stroke([start - way, start + way], uniform(50, 255), uniform(0.03, 0.12) * size)
    for _ in range(random.choice([0, 0, 4, 20, 150])):  # specks
        at, radius = somewhere(), size * min(random.lognormvariate(-3.3, 0.6), 0.3)
        draw.circle((at.real, at.imag), radius, int(uniform(80, 255)))
    for _ in range(random.choice([0, 0, 0, 1, 2])):  # blots and punched holes
        middle, radius, level = somewhere(), size * uniform(0.08, 0.5), uniform(80, 255)
        for _ in range(random.choice([1, 3, 8])):
            at = middle + radius * complex(random.gauss(0, 1), random.gauss(0, 1))
            draw.circle((at.real, at.imag), radius * uniform(0.2, 1), int(level))
    if random.random() < 0.15:  # a stamp
        at, radius, level = somewhere(), uniform(1, 3) * size, uniform(80, 220)
        for share in 1, uniform(0.6, 0.95):
            draw.circle((at.real, at.imag), radius * share, None, int(level), max(int(0.06 * size), 1))
        for _ in range(random.randint(0, 40)):
            mark = at + radius * uniform(0, 0.9) * np.exp(1j * uniform(0, 6.3))
            stroke([mark, mark + 0.25 * size * complex(uniform(-1, 1), uniform(-1, 1))], level, 0.06 * size)
    if random.random() < 0.2:  # a flourish, a hair or a tear
        turns = np.cumsum([random.gauss(0, 0.12) for _ in range(random.randint(15, 60))]).cumsum() / 3
        path = somewhere() + 0.2 * size * np.exp(1j * (turns + uniform(0, 6.3))).cumsum()
        stroke(list(path), uniform(100, 255), 0.05 * size)
    return np.asarray(np.asarray(image.reduce(2)) / np.float32(255))
