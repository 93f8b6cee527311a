"""Pages pasted together from pen lines, so that the ink of each line is known without the finder's code."""

from functools import cache

import numpy as np
from PIL import Image, ImageDraw

from satr.synth.pen import draw_line

TEXTS = [
    "كتب الطالب رسالة طويلة إلى صديقه في المدينة",
    "وصل القطار إلى المحطة قبل غروب الشمس بقليل",
    "يجتمع الناس في السوق القديم صباح كل خميس",
    "قرأت في هذا الكتاب أخبار الرحلة إلى الجنوب",
    "نزل المطر على الحقول فخرج الفلاحون للعمل",
    "تبنى البيوت من الحجر في قرى الجبل العالية",
]


@cache
def ink_of_line(number, width):
    line = draw_line(TEXTS[number % len(TEXTS)], seed=number)
    return 255 - np.asarray(line.resize((width, 56), Image.Resampling.BOX))


class Sheet:
    """Each of `layers` is the ink of one line. They are in reading order."""

    def __init__(self, width, height):
        self.size, self.layers = (width, height), []

    def write(self, left, top, width=560, degrees=0, gap=0):
        ink = ink_of_line(len(self.layers), width - gap)
        blank = np.flatnonzero(ink.max(0) < 30)
        middle = blank[np.abs(blank - ink.shape[1] / 2).argmin()]
        ink = np.insert(ink, [middle] * gap, 0, axis=1)
        layer = Image.new("L", self.size)
        layer.paste(Image.fromarray(ink).rotate(degrees, Image.Resampling.BILINEAR, expand=True), (left, top))
        self.layers.append(layer)
        return self

    def column(self, left, count, pitch=64, top=30, **options):
        for row in range(count):
            self.write(left, top + pitch * row, **options)
        return self

    def changed(self, change):
        self.layers = [change(layer) for layer in self.layers]
        self.size = self.layers[0].size
        return self

    @property
    def image(self):
        return Image.fromarray(255 - np.max(self.layers, 0))

    def shares(self, lines):
        """The share of each written line's ink that each found outline holds, as [found, written]."""
        inks = [np.asarray(layer) > 100 for layer in self.layers]
        rows = []
        for line in lines:
            mask = Image.new("1", self.size)
            ImageDraw.Draw(mask).polygon(line.outline, fill=1)
            rows.append([np.asarray(mask)[ink].mean() for ink in inks])
        return np.array(rows)
