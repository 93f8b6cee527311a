"""ALTO, versions 2 to 4."""

from collections.abc import Iterator
from pathlib import Path

from satr.base.errors import SatrError
from satr.formats.direction import directed
from satr.formats.page import Line, Page
from satr.formats.source import Source
from satr.formats.xmlfile import Element, in_regions, local_name, numbers, place_of, points_of, text_of
from satr.image.geometry import Point, box, convex_hull, has_area

_UNITS_PER_INCH = {"mm10": 254, "inch1200": 1200}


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
    elements, has_spaces = in_reading_order(root), root.find(".//{*}SP") is not None
    drawn = [
        Line(
            _text(line, has_spaces),
            outline=tuple(outline_of(line)),
            place=place_of(line, path),
            baseline=tuple(_baseline(line)),
        )
        for line in elements
    ]
    regions = in_regions(elements, directed(drawn, list(map(_turn, elements))))
    named = text_of(root.find(".//{*}sourceImageInformation/{*}fileName"))
    image = source.find_image(path, named, path.stem, path.stem.removesuffix(".alto"))
    if size and min(size) > 0:
        return Page(path, path.stem, image, regions, True, size=(size[0], size[1]))
    return Page(path, path.stem, image, regions, True, units_per_inch=_UNITS_PER_INCH.get(unit))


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


def _text(line: Element, has_spaces: bool) -> str:
    """Many programs write no SP at all, and then each String is a word."""
    space_before = "SP" if has_spaces else "String"
    parts = line.iterchildren("{*}String", "{*}SP", "{*}HYP")
    return "".join(
        " " * (local_name(part) == space_before) + part.get("CONTENT", "") for part in parts
    ).strip()


def _turn(line: Element) -> float:
    """ROTATION says how far the text is turned anticlockwise, and so how far to turn it back."""
    return next((turn for e in (line, *line.iterancestors()) for turn in numbers(e, "ROTATION") if turn), 0.0)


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
    """Before version 4.2 it was only a height, which says nothing of a line that slopes or is turned."""
    if len(points := points_of(line, "BASELINE")) > 1:
        return points
    if outline_of(line) or not (values := numbers(line, "HPOS", "WIDTH", "BASELINE")):
        return []
    left, width, height = values
    return [(left, height), (left + width, height)]
