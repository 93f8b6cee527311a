"""The demo corpus on disk: a MADCAT release for each set, and outside text for the language models."""

import hashlib
import json
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from random import Random

from lxml import etree

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_lines
from satr.base.parallel import parallel_map
from satr.base.progress import track
from satr.synth.demo.drawing import Box, Writer, draw_page
from satr.synth.demo.outlines import FONTS
from satr.synth.demo.sentences import paragraph, rare_phrases, sentence

log = logging.getLogger(__name__)

_RECORD = "demo.json"
_LINES_ON_A_PAGE = 10
# The start of a page's name tells its genre, as in LDC's releases.
_PREFIXES = {"news": "SYN_ARB", "blog": "SYN-WL"}
# Each outside source, with its sentences for each training line.
_EXTRA_TEXT = {"news": 3, "blog": 2, "travel": 1}


@dataclass(frozen=True)
class _Page:
    part: str
    name: str
    writer: Writer
    conditions: str
    lines: list[list[str]]


def make_demo(path: Path, lines: int, seed: int, jobs: int) -> None:
    """Draw a corpus with this many training lines, unless `path` holds it already."""
    sources = sorted(file for file in Path(__file__).parent.iterdir() if file.is_file())
    generator = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()
    record = json.dumps({"synthetic": True, "lines": lines, "seed": seed, "generator": generator})
    if (path / _RECORD).is_file():
        if (path / _RECORD).read_bytes().strip() == record.encode():
            return
    elif path.is_dir() and any(path.iterdir()):
        way_out = "For a corpus of your own, give --config a file that names its format; see docs/corpora.md."
        raise SatrError(path, "holds other files, so the demo corpus is not drawn there.", way_out)
    used: set[str] = set()
    pages = list(_plan(lines, used, Random(seed)))
    with atomic_directory(path, _RECORD) as fresh:
        written = parallel_map(partial(_write_page, root=fresh, seed=seed), pages, jobs)
        for _ in track(written, "Drawing the demo corpus", len(pages)):
            pass
        for part in {page.part for page in pages}:
            rows = [(p.name, p.writer.name, p.writer.family, p.conditions) for p in pages if p.part == part]
            write_lines(fresh / part / "docs" / "writing_conditions.tab", map("\t".join, rows))
        for style, share in _EXTRA_TEXT.items():
            text = _extra_text(style, share * lines, used, Random(f"{seed} {style}"))
            write_lines(fresh / "extra_text" / f"{style}.txt", text)
        write_lines(fresh / _RECORD, [record])
    log.info("%s: drew %d pages of synthetic Arabic.", path, len(pages))


def _plan(lines: int, used: set[str], random: Random) -> Iterator[_Page]:
    """No sentence is used twice, and each set has writers of its own, in every font."""
    families, held_out = list(FONTS), max(4, lines // 10)
    sets = ("train", lines, 5 * len(FONTS)), ("dev", held_out, len(FONTS)), ("test", held_out, len(FONTS))
    hired = 0
    for part, size, count in sets:
        known = set() if part == "train" else set(rare_phrases())
        names = [f"scribe{hired + i + 1:02}" for i in range(count)]
        writers = [Writer.invent(name, families[i % len(FONTS)], random) for i, name in enumerate(names)]
        hired += count
        # A small set has short pages, so that it still has both genres.
        step = min(_LINES_ON_A_PAGE, size // 2)
        for number, start in enumerate(range(0, size, step)):
            style, writer = list(_PREFIXES)[(number + number // count) % 2], writers[number % count]
            conditions = random.choice("IIP") + random.choice("UUL") + random.choice("CNNF")
            text = paragraph(style, min(step, size - start), known, used, random)
            yield _Page(part, f"{_PREFIXES[style]}_{part}.{number + 1:04}", writer, conditions, text)


def _extra_text(style: str, sentences: int, used: set[str], random: Random) -> Iterator[str]:
    """Paragraphs that know half of the rare phrases, and have no sentence of the pages."""
    known = {phrase for phrase in rare_phrases() if random.random() < 0.5}
    for _ in range(sentences // 5):
        drawn = [sentence(style, known, random) for _ in range(5)]
        yield " ".join(text for text in drawn if text not in used)


def _write_page(page: _Page, root: Path, seed: int) -> None:
    image, boxes = draw_page(page.lines, page.writer, page.conditions, Random(f"{seed} {page.name}"))
    images, documents = (root / page.part / "data" / folder for folder in ("images", "madcat"))
    for folder in images, documents:
        folder.mkdir(parents=True, exist_ok=True)
    image.save(images / f"{page.name}.tif", compression="packbits")
    xml = etree.tostring(_madcat(page, boxes), encoding="UTF-8", xml_declaration=True, pretty_print=True)
    (documents / f"{page.name}.madcat.xml").write_bytes(xml)


def _madcat(page: _Page, boxes: list[list[Box]]) -> etree._Element:
    add = etree.SubElement
    root = etree.Element("madcat")
    document = add(root, "doc", id=page.name, src=f"{page.name}.tif")
    add(document, "writer", id=page.writer.name)
    zones = add(add(document, "image"), "page", id="p1")
    section = add(add(document, "content"), "section")
    segment = None
    for row, (words, word_boxes) in enumerate(zip(page.lines, boxes, strict=True), 1):
        zone = add(zones, "zone", id=f"z{row}", type="line")
        for column, (word, (left, top, right, bottom)) in enumerate(zip(words, word_boxes, strict=True), 1):
            polygon = add(add(zone, "token-image", id=f"t{row}-{column}"), "polygon")
            for x, y in (left, top), (right, top), (right, bottom), (left, bottom):
                add(polygon, "point", x=str(x), y=str(y))
            if segment is None:
                segment = add(section, "segment", id=f"s{len(section) + 1}")
            add(add(segment, "token", ref_id=f"t{row}-{column}"), "source").text = word
            if word.endswith((".", "!", "؟")):
                segment = None
    return root
