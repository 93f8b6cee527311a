"""PAGE XML, from Transkribus, eScriptorium and others."""

import re
from collections.abc import Iterator
from pathlib import Path

from satr.formats.direction import directed
from satr.formats.page import Line, Page
from satr.formats.source import Source
from satr.formats.xmlfile import Element, in_regions, local_name, numbers, place_of, points_of, text_of
from satr.image.geometry import Point, convex_hull, has_area, polygon


def read(source: Source) -> Iterator[Page]:
    for path, root in source.xml_documents(r".*\.xml", "PcGts"):
        for page in root.iter("{*}Page"):
            yield read_page(source, path, page)


def read_page(source: Source, path: Path, page: Element) -> Page:
    elements = in_reading_order(page)
    drawn = [
        Line(
            _text(line),
            outline=tuple(outline_of(line)),
            place=place_of(line, path),
            baseline=tuple(points_of(line.find("{*}Baseline"))),
        )
        for line in elements
    ]
    lines = directed(drawn, list(map(_turn, elements)))
    image = source.find_image(path, page.get("imageFilename", ""), path.stem)
    size = numbers(page, "imageWidth", "imageHeight")
    return Page(
        path, path.stem, image, in_regions(elements, lines), True, size=(size[0], size[1]) if size else None
    )


def in_reading_order(page: Element) -> list[Element]:
    order = page.find("{*}ReadingOrder")
    rank = {name: i for i, name in enumerate(dict.fromkeys(() if order is None else _regions(order)))}
    regions = {region: i for i, region in enumerate(page.iter("{*}*"))}

    def position(line: Element) -> tuple[int, int, float]:
        ranks = (rank[name] for region in line.iterancestors() if (name := region.get("id")) in rank)
        return next(ranks, len(rank)), regions[next(line.iterancestors())], _index(line)

    return sorted(page.iter("{*}TextLine"), key=position)


def _regions(group: Element) -> Iterator[str]:
    for member in sorted(group.iterfind("{*}*"), key=_index):
        if name := member.get("regionRef"):
            yield name
        if "Group" in local_name(member):
            yield from _regions(member)


def _index(element: Element) -> float:
    """Its place among its siblings. Transkribus writes that in `custom`."""
    if index := numbers(element, "index"):
        return index[0]
    match = re.search(r"readingOrder\s*\{\s*index:\s*(\d+)", element.get("custom", ""))
    return float(match[1]) if match else float("inf")


def _turn(line: Element) -> float:
    """A region's orientation replaces the page's, and a line's is added to it. Some write 0 for "unknown"."""
    stated = ([*numbers(e, "orientation"), *numbers(e, "readingOrientation")] for e in line.iterancestors())
    return next(filter(None, map(sum, stated)), 0.0) + sum(numbers(line, "orientation"))


def _text(element: Element) -> str:
    """Its first reading, or else the text of its words."""
    for reading in sorted(element.iterfind("{*}TextEquiv"), key=_index):
        if text := text_of(reading.find("{*}Unicode")).strip() or text_of(reading.find("{*}PlainText")):
            return text
    return " ".join(map(_text, element.iterfind("{*}Word")))


def outline_of(line: Element) -> list[Point]:
    words = [point for word in line.iterfind("{*}Word/{*}Coords") for point in polygon(points_of(word))]
    return next(filter(has_area, (polygon(points_of(line.find("{*}Coords"))), convex_hull(words))), [])
