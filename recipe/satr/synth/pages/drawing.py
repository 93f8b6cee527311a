"""A synthetic page, with the place of each line and the line of each pixel of ink."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from satr.image.opening import Pixels
from satr.layout.axis import Axis
from satr.layout.network import Values
from satr.synth.pages.hands import Hand
from satr.synth.pages.paper import laid_on, on_paper, piece_of, ruled_frames, table_around
from satr.synth.pages.writing import WrittenLine, write_page


@dataclass(frozen=True, eq=False)
class MarkedPage:
    """The middle of the top left pixel is at 0."""

    grey: Pixels
    axes: list[Axis]  # with points about a pixel apart
    owners: NDArray[np.int32]  # for ink, the point that it lies by, counting through all the axes; else -1
    knows_up: bool = True  # otherwise an axis may run either way
    is_complete: bool = True  # otherwise some writing may have no axis


def draw_page(
    hands: Sequence[Hand],
    width: int,
    height: int,
    size: float,
    random: Random,
    blanks: Sequence[Image.Image] = (),
) -> MarkedPage:
    """`size` is that of the main writing, in pixels. `blanks` show real paper and covers, with no writing."""
    blank = (
        piece_of(random.choice(blanks), width, height, random) if blanks and random.random() < 0.3 else None
    )
    if blank is not None and random.random() < 0.15:
        return MarkedPage(blank, [], np.full(blank.shape, -1, np.int32))
    # Writing is not drawn larger than it was scanned, since gaps would open between its pixels.
    zoom = max(size / 30, 1)
    small_width, small_height, small_size = int(width / zoom), int(height / zoom), size / zoom
    lines, style, frames = write_page(hands, small_width, small_height, small_size, random)
    if (kind := random.random()) < 0.02:
        lines = []
    elif kind < 0.1 and lines:
        lines = lines[(first := random.randrange(len(lines))) : first + random.randint(1, 2)]
    ink, owners = _inked(lines, small_width, small_height)
    if zoom > 1:
        ink = np.asarray(Image.fromarray(ink).resize((width, height), Image.Resampling.BICUBIC))
        ink = ((ink - 0.4) * zoom + 0.4).clip(0, 1)
        owners = np.asarray(Image.fromarray(owners).resize((width, height), Image.Resampling.NEAREST))
    elif random.random() < 0.18:
        ink = np.maximum(ink, ruled_frames(frames, width, height, size, random))
    back = None
    if random.random() < 0.25:
        back = _inked(write_page(hands, width, height, size, random)[0], width, height)[0][:, ::-1]
    grey, border = on_paper(ink, back, size, style.pitch * size, random), 0
    if blank is not None and np.median(blank) > 150 and blank.std() < 18:  # paper, not a cover
        grey = (grey * (blank / blank.max())).astype(np.uint8)
    if random.random() < 0.4:
        border = random.choice([random.randint(4, 14), random.randint(4, 70)])
        table = table_around(width + 2 * border, height + 2 * border, border, random)
        if blanks and random.random() < 0.3:
            table = piece_of(random.choice(blanks), table.shape[1], table.shape[0], random)
        grey, owners = laid_on(table, grey, random), np.pad(owners, border, constant_values=-1)
    offset = (border + (zoom - 1) / 2) * (1 + 1j)
    return MarkedPage(
        grey, [Axis(line.axis.points * zoom + offset, line.axis.size * zoom) for line in lines], owners
    )


def _inked(lines: Sequence[WrittenLine], width: int, height: int) -> tuple[Values, NDArray[np.int32]]:
    ink, owners, first = np.zeros(height * width, np.float32), np.full(height * width, -1, np.int32), 0
    for line in lines:
        x, y, count = line.ink.real, line.ink.imag, len(line.axis.points)
        inside = (x >= 0) & (x < width - 1) & (y >= 0) & (y < height - 1)
        x, y, amounts = x[inside], y[inside], line.amounts[inside].astype(np.float32)
        # Shared between two columns, or the count of points in a pixel would show as stripes.
        pixel, share = (y + 0.5).astype(int) * width + x.astype(int), (x % 1).astype(np.float32)
        np.add.at(ink, pixel, amounts * (1 - share))
        np.add.at(ink, pixel + 1, amounts * share)
        owners[pixel + (share > 0.5)] = first + np.rint(line.along[inside] * (count - 1))
        first += count
    return ink.reshape(height, width), owners.reshape(height, width)
