"""Random changes of hand and pen, so that the network never sees a line twice."""

from collections.abc import Sequence

import numpy as np

from satr.image.opening import Pixels
from satr.optical import _native

_KNOT_ROWS = 3


def distort(
    images: Sequence[Pixels],
    lengths: Sequence[int],
    width: int,
    strength: float,
    random: np.random.Generator,
    whole: float = 1.0,
) -> Pixels:
    """A batch `width` wide, in which each image is stretched to its length, and then warped.

    `whole` scales the changes to the slant, the size and the place of a whole line.
    """
    height = images[0].shape[0]
    batch = np.zeros((len(images), height, width), np.uint8)
    if not strength:
        for image, line in zip(images, batch, strict=True):
            line[:, : image.shape[1]] = image
        return batch

    def noise(deviation: float, *shape: int) -> np.ndarray:
        return np.clip(random.standard_normal((len(images), *shape)), -2, 2) * (deviation * strength)

    # Knots about a letter apart. Distances are in line heights.
    columns = 2 + 2 * width // height
    across, down = np.linspace(0, width - 1, columns), np.linspace(-0.5, 0.5, _KNOT_ROWS)[:, None]
    slant = noise(0.2 * whole, 1, 1) + noise(0.06, 1, columns)
    shift = slant * down + noise(0.035, 1, columns) + noise(0.015, _KNOT_ROWS, columns)
    size = np.exp(0.03 * strength * whole + noise(0.06 * whole, 1, 1) + noise(0.04, 1, columns))
    rise = noise(0.025 * whole, 1, 1) + noise(0.015, 1, columns) + noise(0.015, _KNOT_ROWS, columns)
    scale = np.array([image.shape[1] / length for image, length in zip(images, lengths, strict=True)])
    mesh_x = (across * scale[:, None, None] + shift * height).astype(np.float32)
    mesh_y = ((0.5 + size * down + rise) * (height - 1)).astype(np.float32)

    # The edges of a stroke are grey, so a power of the ink makes it thicker or thinner.
    pens = np.linspace(0, 1, 256) ** np.exp(noise(0.35, 1)) * np.exp(-abs(noise(0.15, 1)))
    for image, x, y, pen, line in zip(
        images, mesh_x, mesh_y, (255 * pens).astype(np.uint8), batch, strict=True
    ):
        _native.warp(image, x, y, pen, line)
    return batch
