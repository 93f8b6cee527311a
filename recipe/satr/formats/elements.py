"""Regions, lines and words as elements of PAGE or ALTO, in the version of the document that gets them."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import count

import regex
from lxml import etree

from satr.formats.page import Line, Region, Word, orientation_of
from satr.formats.xmlfile import Element, id_of, local_name, numbers
from satr.image.geometry import Box, Point, box, convex_hull, length_of

SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"

_RIGHT_TO_LEFT = regex.compile(r"[\p{Bidi_Class=AL}\p{Bidi_Class=R}]")
_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")


class Ids:
    """Hands out ids that a document does not have yet."""

    def __init__(self, root: Element) -> None:
        self._taken = {id_of(element) for element in root.iter("{*}*")}
        self._last: dict[str, int] = {}

    def new(self, prefix: str) -> str:
        number = next(n for n in count(self._last.get(prefix, 0) + 1) if f"{prefix}{n}" not in self._taken)
        self._last[prefix] = number
        self._taken.add(name := f"{prefix}{number}")
        return name


def add(parent: Element, name: str, text: str | None = None, /, **attributes: object) -> Element:
    """A last child. An attribute that is None is left out, and what XML cannot hold becomes U+FFFD."""
    values = {
        key: _NOT_XML.sub("\ufffd", str(value)) for key, value in attributes.items() if value is not None
    }
    element = etree.SubElement(parent, parent.tag.removesuffix(local_name(parent)) + name, values)
    element.text = text and _NOT_XML.sub("\ufffd", text)
    return element


def put_before(element: Element, later: str) -> Element:
    """Move a last child in front of its siblings with these names, as the schema wants."""
    parent = next(element.iterancestors())
    if (first := next(parent.iterchildren(*any_of(later)), None)) is not None:
        first.addprevious(element)
    return element


def any_of(names: str) -> Iterable[str]:
    return (f"{{*}}{name}" for name in names.split())


def add_region(parent: Element, region: Region, scale: Point, ids: Ids) -> Element:
    """With no lines yet. `scale` is the pixels for each unit of the file."""
    hull = _in_units(parent, convex_hull([point for line in region.lines for point in line.outline]), scale)
    turn = orientation_of(region.lines) or None
    if _is_alto(parent):
        element = add(parent, "TextBlock", ID=ids.new("r"), **_place(_around(hull)), ROTATION=turn)
        add(add(element, "Shape"), "Polygon", POINTS=_listed(hull, " "))
    else:
        element = add(parent, "TextRegion", id=ids.new("r"), orientation=turn)
        _add_coords(element, hull)
    return element


def add_line(region: Element, line: Line, scale: Point, ids: Ids) -> Element:
    """With no text yet."""
    outline = _in_units(region, line.outline, scale)
    baseline = _in_units(region, line.baseline, scale)
    if _is_alto(region):
        element = add(region, "TextLine", ID=ids.new("l"), **_place(_around(outline)))
        if length_of(baseline):
            height = str(round(sum(y for _, y in baseline) / len(baseline)))
            element.set("BASELINE", _listed(baseline, " ") if _alto_version(region) >= 4.2 else height)
        if _alto_version(region) >= 3.1:
            add(add(element, "Shape"), "Polygon", POINTS=_listed(outline, " "))
        add(element, "String", CONTENT="")  # a line must have one
        return element
    element = put_before(add(region, "TextLine", id=ids.new("l")), "TextEquiv TextStyle")
    _add_coords(element, outline)
    if length_of(baseline) and _page_year(region) >= 2013:
        add(element, "Baseline", points=_listed(baseline, ","))
    return element


def add_text(line: Element, reading: Line, scale: Point, ids: Ids) -> None:
    """To a line that has no text and no words."""
    is_right_to_left = _RIGHT_TO_LEFT.search(reading.text)
    if _is_alto(line):
        for number, word in enumerate(reading.words or map(Word, reading.text.split() or [""])):
            if number:
                add(line, "SP")
            place = _place(_box_in_units(word.box, scale)) if word.box else {}
            add(line, "String", CONTENT=word.text, **place, WC=_probability(word.confidence))
        if is_right_to_left and _alto_version(line) >= 4.3:
            line.set("BASEDIRECTION", "rtl")
        return
    later = "TextStyle UserDefined Labels"
    for word in reading.words:
        if word.box:
            element = put_before(add(line, "Word", id=ids.new(f"{id_of(line) or 'line'}_w")), later)
            left, top, right, bottom = _box_in_units(word.box, scale)
            _add_coords(element, box(left, top, max(right - 1, left), max(bottom - 1, top)))  # of pixels
            add_text_equiv(element, word.text, word.confidence)
    put_before(add_text_equiv(line, reading.text, reading.confidence), later)
    if is_right_to_left:
        holder = line if _page_year(line) >= 2016 else next(line.iterancestors())
        holder.set("readingDirection", "right-to-left")


def add_text_equiv(parent: Element, text: str, confidence: float | None = None) -> Element:
    element = add(parent, "TextEquiv", conf=_probability(confidence))
    add(element, "Unicode", text)
    return element


def _add_coords(parent: Element, points: Sequence[Point]) -> None:
    points = points if len(points) > 1 else box(*_around(points))
    if _page_year(parent) >= 2013:
        add(parent, "Coords", points=_listed(points, ","))
        return
    coords = add(parent, "Coords")
    for x, y in points:
        add(coords, "Point", x=x, y=y)


def _is_alto(element: Element) -> bool:
    return local_name(element.getroottree().getroot()) == "alto"


def _alto_version(element: Element) -> float:
    """The minor versions share a namespace. A file that does not name its own is taken for the first."""
    root = element.getroottree().getroot()
    declared = f"{root.get(SCHEMA_LOCATION, '')} version {root.get('SCHEMAVERSION', '')}"
    if minor := re.search(r"(?:alto-v?|version )(\d)[-.](\d)", declared):
        return float(f"{minor[1]}.{minor[2]}")
    return float(major[1]) if (major := re.search(r"ns-v(\d)", root.tag)) else 1.0


def _page_year(element: Element) -> int:
    return int(year[1]) if (year := re.search(r"/(20\d\d)-", element.tag)) else 2019


def _in_units(parent: Element, points: Sequence[Point], scale: Point) -> list[Point]:
    """Whole numbers that lie on the page, since PAGE allows no others."""
    page = next(parent.getroottree().getroot().iter("{*}Page"))
    size = numbers(page, "imageWidth", "imageHeight") or numbers(page, "WIDTH", "HEIGHT") or [0, 0]
    right, bottom = (int(side) - 1 if side >= 1 else 2**31 for side in size)
    return [
        (min(max(round(x / scale[0]), 0), right), min(max(round(y / scale[1]), 0), bottom)) for x, y in points
    ]


def _box_in_units(pixels: Box, scale: Point) -> Box:
    (left, top, right, bottom), (across, down) = (max(side, 0) for side in pixels), scale
    return int(left / across), int(top / down), math.ceil(right / across), math.ceil(bottom / down)


def _around(points: Sequence[Point]) -> Box:
    xs, ys = zip(*points or [(0, 0)], strict=True)
    return min(xs), min(ys), max(xs), max(ys)


def _place(corners: Box) -> dict[str, int]:
    left, top, right, bottom = corners
    return {"HPOS": left, "VPOS": top, "WIDTH": right - left, "HEIGHT": bottom - top}


def _listed(points: Sequence[Point], separator: str) -> str:
    return " ".join(f"{x}{separator}{y}" for x, y in points)


def _probability(confidence: float | None) -> str | None:
    return None if confidence is None or math.isnan(confidence) else f"{min(max(confidence, 0), 1):.4f}"
