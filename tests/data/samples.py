"""Small corpora whose right reading is known: each line is a bar, told by its length."""

import numpy as np
from PIL import Image, ImageDraw

from satr.data.datadir import read_data_dir
from satr.image.opening import read_image

TEXTS = ["ذهب الولد إلى المدرسة", "لا أعرف، متى يعود؟", "في عام 1987 بدأ العمل"]


def write(path, content, encoding="utf-8"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def line_image(path, length=50):
    image = Image.new("L", (300, 40), 255)
    image.paste(0, (10, 18, 10 + length, 22))
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path)
    return path


def page_image(path, scale=1):
    """400 by 300. Line n, from 0, lies between y = 100 n + 20 and 100 n + 80, and is 100 (n + 1) long."""
    image = Image.new("L", (400 * scale, 300 * scale), 255)
    for n in range(3):
        corners = 50, 100 * n + 48, 150 + 100 * n, 100 * n + 52
        image.paste(0, tuple(scale * value for value in corners))
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path)
    return path


def strokes():
    """Something like writing, and unlike its own mirror images."""
    image = Image.new("L", (240, 48), 255)
    pen = ImageDraw.Draw(image)
    for x in range(10, 200, 24):
        pen.line([(x, 8 + x // 20), (x + 4, 32), (x + 18, 30)], fill=0, width=3)
    return image


def ink_length(path):
    return int((read_image(path) < 128).any(0).sum())


def contents(data_dir):
    """Each line's text and the length of its ink, in key order."""
    return [(line.text, ink_length(line.image)) for line in read_data_dir(data_dir)]


def texts(data_dir):
    return [line.text for line in read_data_dir(data_dir)]


def alike(pixels, image, tolerance=0):
    expected = np.asarray(image).astype(int)
    return pixels.shape == expected.shape and np.abs(pixels - expected).mean() <= tolerance


def corners(n):
    return [(40, 100 * n + 20), (360, 100 * n + 20), (360, 100 * n + 80), (40, 100 * n + 80)]


def page_line(n, shape=None, text=None, attributes=""):
    points = " ".join(f"{x},{y}" for x, y in corners(n))
    shape = f'<Coords points="{points}"/>' if shape is None else shape
    text = f"<TextEquiv><Unicode>{TEXTS[n]}</Unicode></TextEquiv>" if text is None else text
    return f'<TextLine id="l{n}" {attributes}>{shape}{text}</TextLine>\n'


def page_xml(lines=None, image="p.png", year="2019-07-15", body=None):
    lines = "".join(map(page_line, range(3))) if lines is None else lines
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/{year}">\n'
        f'<Page imageFilename="{image}" imageWidth="400" imageHeight="300">\n'
        + (body or f'<TextRegion id="r">\n{lines}</TextRegion>')
        + "</Page></PcGts>\n"
    )


def madcat_xml(writer="LDC0001", lines=TEXTS, zones="", tokens=""):
    """One sentence runs over all the lines. `zones` and `tokens` are added after the regular ones."""
    regular_zones = regular_tokens = ""
    for n, text in enumerate(lines):
        images, words = "", text.split()
        for i, word in enumerate(words):
            right, left = (360 - 320 * j // len(words) for j in (i, i + 1))
            outline = (left, 20), (right, 20), (right, 80), (left, 80)
            points = "".join(f'<point x="{x}" y="{100 * n + y}"/>' for x, y in outline)
            images += f'<token-image id="t{n}_{i}"><polygon>{points}</polygon></token-image>\n'
            regular_tokens += f'<token id="s1-{n}{i}" ref_id="t{n}_{i}"><source>{word}</source></token>\n'
        # Neither the ids nor the places of the zones are in reading order.
        regular_zones = f'<zone id="z{10 - n}">{images}</zone>\n' + regular_zones
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        '<!DOCTYPE madcat SYSTEM "ftp://dtd.invalid/madcat.v1.0.5.dtd">\n'
        f'<madcat><doc><writer id="{writer}"/><image><page>{regular_zones}{zones}</page></image>\n'
        f'<content><section><segment id="s1">{regular_tokens}{tokens}</segment></section></content>'
        "</doc></madcat>\n"
    )


def madcat_page(release, name, **options):
    page_image(release / "data" / "images" / f"{name}.tif")
    return write(release / "data" / "madcat" / f"{name}.madcat.xml", madcat_xml(**options))


WHOLE_PAGE = list(zip(TEXTS, (100, 200, 300), strict=True))
