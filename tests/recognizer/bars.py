"""A toy script, in which each letter is a bar at its own height, and a model that reads it by rule."""

import numpy as np
from PIL import Image

from satr.formats.page import Line, Region
from satr.image.geometry import box
from satr.image.preparation import Preparation
from satr.script.labelset import LabelSet
from tests.searching import sure_frames

LETTERS = "درو"
TEXT = "در ود رو"
# Its words' ink, as `draw` places it.
BOXES = [(170, 10, 206, 30), (100, 10, 136, 40), (30, 20, 66, 40)]


def draw(text=TEXT):
    """It must hold the highest letter and the lowest, since a line is cropped to its ink."""
    width = 26 + 20 * len(text) + 10 * text.count(" ") + 20
    pixels, x = np.full((50, width), 255, np.uint8), width - 20
    for letter in text:
        if letter != " ":
            top = 10 + 10 * LETTERS.index(letter)
            pixels[top : top + 10, x - 16 : x] = 0
        x -= 30 if letter == " " else 20
    return Image.fromarray(pixels)


def draw_page(*texts):
    """The lines begin at the right, 100 pixels apart. The first is drawn 50 pixels from the top."""
    page = Image.new("L", (400, 500), 255)
    for number, text in enumerate(texts):
        page.paste(line := draw(text), (page.width - line.width, 50 + 100 * number))
    return page


def find_bars(page):
    """In place of the line finder: rows of ink with blank rows between them."""
    marks, lines = np.asarray(page) < 128, []
    for top, bottom in np.flatnonzero(np.diff(np.pad(marks.any(1), 1))).reshape(-1, 2).tolist():
        left, right = np.flatnonzero(marks[top:bottom].any(0))[[0, -1]].tolist()
        outline = tuple(box(left - 8, top - 8, right + 8, bottom + 8))
        lines.append(Line("", outline=outline, baseline=((left, bottom), (right, bottom))))
    return [Region(lines)] if lines else []


class BarReader:
    """Like CTC, it marks only one frame of each letter."""

    labels = LabelSet.from_texts([LETTERS])
    preparation = Preparation(height=30)
    transitions = None

    def log_posteriors(self, images):
        for image in images:
            marks, outputs = image > 128, np.zeros(image.shape[1] // 2, int)
            runs = np.flatnonzero(np.diff(marks.any(0))).reshape(-1, 2) + 1
            for n, (start, end) in enumerate(runs):
                row = marks[:, (start + end) // 2].nonzero()[0].mean()
                outputs[(start + end) // 4] = self.labels.encode(LETTERS[int(row // 10)])[0]
                if n and start - runs[n - 1][1] > 15:
                    outputs[start // 2] = self.labels.index["<space>"]
            yield sure_frames(outputs, self.labels, 0.9)

    def log_priors(self, kind):
        return np.zeros(len(self.labels), np.float32)
