"""A script that a tiny network learns in a second: each letter is a shape of its own."""

from pathlib import Path
from random import Random

from PIL import Image, ImageDraw

LETTERS, NEW_LETTER = "درو", "ز"
NETWORK = """
layers = [
  { kind = "conv", channels = 16, kernel = [4, 4], stride = [4, 2] },
  { kind = "conv", channels = 16, stride = [2, 2] },
  { kind = "lstm2d", cells = 4 },
]
[image]
height = 16
[training]
learning_rate = 0.03
batch_size = 8
"""
_STROKES = {
    "د": [(20, 0), (0, 30), (20, 30)],
    "ر": [(0, 0), (10, 30), (20, 0)],
    "و": [(0, 0), (20, 0), (20, 30), (0, 30), (0, 0)],
    "ز": [(0, 0), (20, 30), (10, 15), (20, 0), (0, 30)],
}


def draw(text):
    image = Image.new("L", (32 * len(text) + 20, 50), 255)
    for n, letter in enumerate(reversed(text)):
        ImageDraw.Draw(image).line([(16 + 32 * n + x, 10 + y) for x, y in _STROKES[letter]], 0, 4)
    return image


def write_lines(folder, count, seed=1, letters=LETTERS, transcribed=False):
    """Return the text of each image."""
    random, truth = Random(seed), {}
    Path(folder).mkdir(parents=True, exist_ok=True)
    for n in range(count):
        path = Path(folder, f"{n:03}.png")
        truth[path] = "".join(random.choices(letters, k=random.randint(3, 6)))
        draw(truth[path]).save(path)
        if transcribed:
            path.with_suffix(".gt.txt").write_text(truth[path])
    return truth
