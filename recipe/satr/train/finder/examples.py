"""Crops of pages, each with the maps that the network should give for it."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from random import Random

import numpy as np
from PIL import Image, ImageFilter

from satr.layout.network import BLOCK, CELL, CORE_WIDTH, SIZE, Values, darkness, in_blocks
from satr.synth.pages import Hand, MarkedPage, draw_page
from satr.synth.pages.paper import on_paper
from satr.train.finder.real_pages import STORED_SIZE

# Blocks of darkness, the maps by cell, and those by block. The maps end with the weights of their losses.
Example = tuple[Values, Values, Values]

_REAL_SHARE = 0.3
_CROPS_OF_A_PAGE = 8  # for each synthetic page that is drawn
_PAGES_KEPT = 150


class Targets:
    """A page, with tables that have a row for each point of its axes and of their extensions."""

    def __init__(self, page: MarkedPage) -> None:
        self.page = page
        lines = [(axis.points, axis.tangents, axis.size) for axis in page.axes]
        on_line = sum(len(points) for points, _, _ in lines)
        # Where a line ends matters most, so the way on from each end has a weight of its own.
        for points, tangents, size in lines.copy():
            steps = np.arange(1, 1.5 * size)
            for end, sign in (0, -1), (-1, 1):
                lines.append((points[end] + sign * tangents[end] * steps, tangents[end] + 0 * steps, size))
        lines.append((np.zeros(1, complex), np.ones(1, complex), SIZE))  # the row -1
        self.points = np.concatenate([points for points, _, _ in lines]).astype(np.complex64)
        self.tangents = np.concatenate([tangents for _, tangents, _ in lines]).astype(np.complex64)
        self.sizes = np.concatenate([np.full(len(points), size, np.float32) for points, _, size in lines])
        self.on_line = np.arange(len(self.points)) < on_line
        has_ink = np.bincount(page.owners[page.owners >= 0], minlength=len(self.points)) > 0
        self.weights = np.where(np.convolve(has_ink, np.ones(9))[4:-4] > 0, 1, 2.5).astype(np.float32)
        self.weights[-1] = 1 if page.is_complete else 0.6

        height, width = page.grey.shape
        self.nearest = np.full((height, width), -1, np.int32)  # the row of the point whose band a pixel is in
        steps = np.linspace(-0.27, 0.27, int(0.8 * np.median(self.sizes)) + 3, dtype=np.float32)
        for rows in np.arange(on_line, len(self.points) - 1), np.arange(on_line):
            band = self.points[rows, None] + (1j * self.tangents * self.sizes)[rows, None] * steps
            y, x = (band.imag + 0.5).astype(int).clip(0, height - 1), band.real.astype(int).clip(0, width - 2)
            self.nearest[y, x] = self.nearest[y, x + 1] = rows[:, None]

    def crop(self, height: int, width: int, zoom: float, random: Random) -> Example:
        turn = cmath.rect(1, _angle(random))
        rows, columns = self.page.grey.shape
        middle = complex(random.uniform(0.15, 0.85) * columns, random.uniform(0.08, 0.92) * rows)
        if self.page.axes and random.random() < 0.6:
            axis = random.choice(self.page.axes)
            near = axis.points[random.randrange(len(axis.points))]
            middle = near + 0.2 * (middle - near)
        step = 1 / (zoom * turn)  # on the page, for a pixel to the right in the crop
        corner = middle - step * complex(width, height) / 2
        grey = self._image(corner, step, (width, height), random)

        y, x = np.ogrid[CELL / 2 : height : CELL, CELL / 2 : width : CELL]
        places = (corner + step * (x + 1j * y)).astype(np.complex64)  # [cell down, cell across]
        inside = (places.real >= 0) & (places.real < columns) & (places.imag >= 0) & (places.imag < rows)
        pixels = places.imag.astype(np.int32) * columns + places.real.astype(np.int32)
        nearest, owner = (
            np.where(inside, m.take(pixels, mode="clip"), -1) for m in (self.nearest, self.page.owners)
        )

        def shift(rows: np.ndarray) -> Values:
            """To the axis, in sizes, along the normal that points down the upright line."""
            across = (self.points.take(rows) - places + (0.5 + 0.5j)) * self.tangents.take(rows).conj()
            return np.asarray(across.imag / self.sizes.take(rows))

        core = ((CORE_WIDTH / 2 - np.abs(shift(nearest))) * 14 + 0.5).clip(0, 1) * self.on_line.take(nearest)
        to_axis = shift(owner) * self.tangents.take(owner) * np.complex64(1j * turn)
        fine = np.stack([core, owner >= 0, to_axis.real, to_axis.imag, self.weights.take(nearest)])

        side = BLOCK // CELL
        line = np.where(self.on_line.take(nearest), nearest, owner)[::side, ::side]
        way, known = self.tangents.take(line) * np.complex64(turn), line >= 0
        log_size = np.log(self.sizes.take(line) * np.float32(zoom / SIZE))
        doubled, knows_up = way**2, known & self.page.knows_up
        coarse = np.stack([log_size, doubled.real, doubled.imag, way.real, way.imag, known, knows_up])
        return in_blocks(darkness(grey)), fine, coarse

    def _image(self, corner: complex, step: complex, size: tuple[int, int], random: Random) -> np.ndarray:
        grey = self.page.grey
        paper = random.choice([int(np.median(grey[::16, ::16]))] * 3 + [random.randrange(256)])
        matrix = step.real, -step.imag, corner.real, step.imag, step.real, corner.imag
        image = Image.fromarray(grey).transform(
            size, Image.Transform.AFFINE, matrix, Image.Resampling.BILINEAR, fillcolor=paper
        )
        if random.random() < 0.1:
            image = image.filter(ImageFilter.BoxBlur(random.uniform(0.2, 0.8)))
        gamma = random.lognormvariate(0, 0.35)
        return (255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8).take(np.asarray(image))


class Examples:
    """An endless supply. Each set of real pages has an equal share, however many pages it holds."""

    def __init__(
        self,
        hands: Sequence[Sequence[Hand]],
        blanks: Sequence[Image.Image],
        real: Sequence[Sequence[MarkedPage]],
        random: Random,
    ) -> None:
        self._hands, self._blanks, self._random = hands, blanks, random
        self._real = [[Targets(page) for page in pages] for pages in real]
        self._synthetic: deque[Targets] = deque(maxlen=_PAGES_KEPT)
        self._crops = 0

    def draw(self, height: int, width: int) -> Example:
        random = self._random
        if self._real and random.random() < _REAL_SHARE:
            targets = random.choice(random.choice(self._real))
            example = targets.crop(height, width, SIZE / STORED_SIZE * random.lognormvariate(0, 0.22), random)
            return self._aged(example) if random.random() < 0.15 else example
        if self._crops % _CROPS_OF_A_PAGE == 0 or len(self._synthetic) < 3:
            # Most are near the working size. The others teach it to tell how far off a first look is.
            size = SIZE * (
                random.lognormvariate(0, 0.2)
                if random.random() < 0.8
                else math.exp(random.uniform(-1.2, 1.7))
            )
            shape = (random.randint(380, 720), random.randint(320, 480)) if size > 12 else (400, 280)
            page = draw_page(random.choice(self._hands), *shape, size, random, self._blanks)
            self._synthetic.append(Targets(page))
        self._crops += 1
        return random.choice(self._synthetic).crop(height, width, random.uniform(0.85, 1.15), random)

    def _aged(self, example: Example) -> Example:
        """The writing of a real page on synthetic paper, since some sets hold only black and white."""
        blocks, fine, coarse = example
        ink = blocks.reshape(*blocks.shape[:2], BLOCK, BLOCK).swapaxes(1, 2).reshape(BLOCK * len(blocks), -1)
        return in_blocks(darkness(on_paper(ink, None, SIZE, 1.2 * SIZE, self._random))), fine, coarse


def _angle(random: Random) -> float:
    """The finder turns a page until most lines are level, so other angles are needed only for notes."""
    kind = random.random()
    if kind < 0.82:
        return random.gauss(0, random.choice([0.02, 0.1])) + math.pi * (kind < 0.1)
    if kind < 0.9:
        return random.gauss(random.choice([-1, 1]) * math.pi / 2, 0.05)
    return random.uniform(-math.pi, math.pi)
