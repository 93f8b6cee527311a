"""Hypotheses as MADCAT XML: the page's own document, with our words in the place of its transcript."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from lxml import etree

from satr.base.errors import SatrError
from satr.formats.elements import add
from satr.formats.madcat import zones_and_lines
from satr.formats.page import Word
from satr.formats.xmlfile import Element, read_xml, to_bytes
from satr.image.geometry import Point


def with_hypotheses(path: Path, lines: Mapping[int, Sequence[Word]], encoding: str | None = None) -> bytes:
    """`lines` are numbered from 0, as the importer reads them. None of the original words is left."""
    root = read_xml(path, encoding)
    zones = zones_and_lines(root, path)
    if not zones or max(lines, default=0) >= len(zones):
        raise SatrError(path, "has fewer lines than were decoded.", "Name the corpus that stage 0 imported.")
    etree.strip_elements(root, "{*}content", "{*}token-image")
    content = add(next(root.iter("{*}doc"), root), "content")
    section = add(content, "section", id="section1", type="paragraph")
    for number, (zone, line) in enumerate(zones):
        if zone.find("{*}polygon") is None and line.outline:
            _add_polygon(zone, line.outline)
        if not (words := lines.get(number)):
            continue
        # Sentences are not known, so each line is a segment.
        segment = add(section, "segment", id=f"s{number + 1}")
        for place, (word, span) in enumerate(zip(words, _spans(words), strict=True), 1):
            name = f"{number + 1}-{place}"
            _add_polygon(add(zone, "token-image", id=f"t{name}"), _part_of(line.outline, *span))
            add(add(segment, "token", id=f"s{name}", ref_id=f"t{name}"), "source").text = word.text
        add(segment, "transcription").text = " ".join(word.text for word in words)
    etree.indent(root)
    return to_bytes(root)


def _spans(words: Sequence[Word]) -> list[tuple[float, float]]:
    """A network marks only the middle of a letter, so each word reaches half way to its neighbours."""
    order = sorted(range(len(words)), key=lambda n: words[n].start)
    middles = ((words[a].start + words[a].duration + words[b].start) / 2 for a, b in pairwise(order))
    spans = dict(zip(order, pairwise([0.0, *middles, 1.0]), strict=True))
    return [spans[n] for n in range(len(words))]


def _part_of(outline: Sequence[Point], start: float, end: float) -> list[Point]:
    """The box of a convex outline's part between these fractions of its width, from the right."""
    if not outline:
        return []
    first, last = max(x for x, _ in outline), min(x for x, _ in outline)
    left, right = sorted(first + min(max(share, 0), 1) * (last - first) for share in (start, end))
    heights = [y for x, y in outline if left <= x <= right]
    heights += [*_crossings(outline, left), *_crossings(outline, right)]
    top, bottom = min(heights), max(heights)
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def _crossings(outline: Sequence[Point], x: float) -> Iterator[float]:
    for (x0, y0), (x1, y1) in pairwise([*outline, outline[0]]):
        if min(x0, x1) < x < max(x0, x1):
            yield y0 + (y1 - y0) * (x - x0) / (x1 - x0)


def _add_polygon(parent: Element, points: Sequence[Point]) -> None:
    polygon = add(parent, "polygon")
    for x, y in points:
        add(polygon, "point", x=str(round(x)), y=str(round(y)))
