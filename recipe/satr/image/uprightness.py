"""Whether a line of Arabic script is upside down, by its ink alone. An import has no network to ask."""

import numpy as np
from PIL import Image, ImageFilter

_HEIGHT = 48


def uprightness(line: Image.Image) -> float:
    """Above 0 if it seems upright, and further from 0 the surer that is. A full line has about 1.

    Upright strokes stand on the level ones that join the letters, and few hang from them.
    """
    pieces = min(max(round(line.width / line.height / 2), 1), 100)  # each too short for a slope to matter
    small = line.resize((2 * _HEIGHT * pieces, _HEIGHT), Image.Resampling.BOX)
    down, across = np.gradient(np.asarray(small.filter(ImageFilter.GaussianBlur(0.8)), float))
    lean = (across**2 - down**2).reshape(_HEIGHT, pieces, -1)
    upright, level = lean.clip(0).sum(2) + 1e-6, (-lean).clip(0).sum(2) + 1e-6  # [row, piece]
    rows, both = np.arange(_HEIGHT), upright + level
    rise = rows @ level / level.sum(0) - rows @ upright / upright.sum(0)
    spread = np.sqrt(((rows[:, None] - rows @ both / both.sum(0)) ** 2 * both).sum(0) / both.sum(0))
    weights = np.minimum(upright.sum(0), level.sum(0))
    return float(weights @ (rise / (spread + 1)) / np.linalg.norm(weights))
