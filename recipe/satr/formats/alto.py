"""ALTO, versions 2 to 4."""

from collections.abc import Iterator
from pathlib import Path

from satr.base.errors import SatrError
from satr.formats.page import Line, Page
from satr.formats.source import Source
from satr.formats.xmlfile import Element, in_regions, local_name, numbers, place_of, points_of, text_of
from satr.image.geometry import Point, around_baseline, box, convex_hull, has_area


def read(source: Source) -> Iterator[Page]:
    for path, root in source.xml_documents(r".*\.(?:xml|alto)", "alto"):
        try:
            yield read_page(source, path, root)
        except SatrError as error:
            source.skip(error)


def read_page(source: Source, path: Path, root: Element) -> Page:
    pages = root.findall(".//{*}Page")
    if len(pages) != 1:
        raise SatrError(path, f"has {len(pages)} pages.", "Export a file for each page.")
    size = numbers(pages[0], "WIDTH", "HEIGHT")
    unit = text_of(root.find(".//{*}MeasurementUnit")).strip()
    if unit in ("mm10", "inch1200") and not size:
        cause = f"measures in {unit}, and gives no page size to turn that into pixels."
        raise SatrError(path, cause, "Export it in pixels.")
    elements = in_reading_order(root)
    baselines = [_baseline(line) for line in elements]
    lines = [
        Line(
            _text(line),
            outline=tuple(outline_of(line) or around_baseline(own, baselines)),
            place=place_of(line, path),
        )
        for line, own in zip(elements, baselines, strict=True)
    ]
    named = text_of(root.find(".//{*}sourceImageInformation/{*}fileName"))
    image = source.find_image(path, named, path.stem, path.stem.removesuffix(".alto"))
    return Page(
        path, path.stem, image, in_regions(elements, lines), True, size=(size[0], size[1]) if size else None
    )


def in_reading_order(root: Element) -> list[Element]:
    names = [name for ref in root.iter("{*}ElementRef") for name in ref.get("REF", "").split()]
    rank = {name: i for i, name in enumerate(names or _chain(root))}

    def position(line: Element) -> int:
        return next((rank[n] for e in (line, *line.iterancestors()) if (n := e.get("ID")) in rank), len(rank))

    return sorted(root.iter("{*}TextLine"), key=position)


def _chain(root: Element) -> list[str]:
    """The order of the blocks before version 4.3, when each could name the next."""
    following = {block.get("ID", ""): block.get("IDNEXT", "") for block in root.iter("{*}TextBlock")}
    named = set(following.values())
    order = []
    for name in [name for name in following if name not in named]:
        while name in following:
            order.append(name)
            name = following.pop(name) or "\0"
    return order


def _text(line: Element) -> str:
    # Many programs write no SP between words. A hyphen belongs to the word before it.
    parts = line.iterchildren("{*}String", "{*}HYP")
    return "".join(" " * (local_name(part) == "String") + part.get("CONTENT", "") for part in parts)


def outline_of(line: Element) -> list[Point]:
    words = [point for word in line.iterfind("{*}String") for point in _box(word)]
    outlines = points_of(line.find("{*}Shape/{*}Polygon"), "POINTS"), _box(line), convex_hull(words)
    return next(filter(has_area, outlines), [])


def _box(element: Element) -> list[Point]:
    if not (values := numbers(element, "HPOS", "VPOS", "WIDTH", "HEIGHT")):
        return []
    left, top, width, height = values
    return box(left, top, left + width, top + height)


def _baseline(line: Element) -> list[Point]:
    """Before version 4.2 it was only a height."""
    if points := points_of(line, "BASELINE"):
        return points
    if not (values := numbers(line, "HPOS", "WIDTH", "BASELINE")):
        return []
    left, width, height = values
    return [(left, height), (left + width, height)]
