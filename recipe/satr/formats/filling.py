"""A user's PAGE or ALTO file with its lines or their text filled in, and all else as it was."""

from collections.abc import Sequence
from itertools import groupby
from typing import Protocol

import numpy as np
from lxml import etree

from satr.base.errors import SatrError
from satr.formats import alto, pagexml
from satr.formats.elements import Ids, add, add_line, add_region, add_text, add_text_equiv, any_of
from satr.formats.page import Line, Region
from satr.formats.xmlfile import Element, id_of, local_name, numbers, text_of, to_bytes
from satr.image.geometry import Point, contains


class XmlPage(Protocol):
    root: Element
    lines: list[Element]
    scale: Point  # pixels for each unit of the file


def add_regions(root: Element, regions: Sequence[Region], scale: Point) -> list[Element]:
    """Add lines that were found, in pixels, to a document that has none. Returns their elements, in order.

    A line goes into the user's own region where it lies in one, and else into a new one.
    """
    ids, is_alto = Ids(root), local_name(root) == "alto"
    page = next(root.iter("{*}Page"))
    outline_of = alto.outline_of if is_alto else pagexml.outline_of
    drawn = [(region, outline_of(region)) for region in page.iter("{*}TextBlock", "{*}TextRegion")]

    def holder(line: Line) -> Element | None:
        middle = np.mean(line.outline or [(0, 0)], axis=0) / scale
        # A region inside another comes after it.
        return next((region for region, outline in drawn[::-1] if contains(outline, middle)), None)

    lines = []
    for region in regions:
        for parent, group in groupby(region.lines, holder):
            run = Region(list(group))
            if parent is None:
                parent = add_region(_print_space(page) if is_alto else page, run, scale, ids)
            lines += [add_line(parent, line, scale, ids) for line in run.lines]
    if not is_alto:
        _extend_reading_order(page, [next(line.iterancestors()) for line in lines], ids)
    for parent in dict.fromkeys(next(line.iterancestors()) for line in lines):
        _indent(parent)
    return lines


def filled_in(page: XmlPage, readings: Sequence[Line | SatrError]) -> bytes:
    """There is a reading for each of the page's lines. One that is an error leaves its line alone."""
    root, ids = page.root, Ids(page.root)
    heirs: dict[str, str] = {}
    for line, reading in zip(page.lines, readings, strict=True):
        if isinstance(reading, SatrError):
            continue
        for old in list(line.iterchildren(*any_of("String SP HYP Word TextEquiv"))):
            heirs |= {name: id_of(line) for element in old.iter("{*}*") if (name := id_of(element))}
            line.remove(old)
        add_text(line, reading, page.scale, ids)
        _indent(line)
    for region in root.iter("{*}TextRegion"):
        _refresh(region)
    # What pointed at an old word now points at its line.
    for element in root.iter(*any_of("ElementRef RegionRef SourceRegionRef TargetRegionRef")):
        for attribute in {"REF", "regionRef"} & {*element.attrib}:
            names = element.get(attribute, "").split()
            element.set(attribute, " ".join(dict.fromkeys(heirs.get(name) or name for name in names)))
    return to_bytes(root)


def rename_image(root: Element, name: str) -> None:
    for page in root.iterfind("{*}Page"):
        page.set("imageFilename", name)
    for element in root.iterfind(".//{*}sourceImageInformation/{*}fileName"):
        element.text = name


def _print_space(page: Element) -> Element:
    if (space := page.find("{*}PrintSpace")) is not None:
        return space
    width, height = map(round, numbers(page, "WIDTH", "HEIGHT") or (0, 0))
    return add(page, "PrintSpace", HPOS=0, VPOS=0, WIDTH=width, HEIGHT=height)


def _extend_reading_order(page: Element, regions: Sequence[Element], ids: Ids) -> None:
    """An order that the user gave stays, and the regions that it lacks come after it."""
    listed = {element.get("regionRef") for element in page.iterfind("{*}ReadingOrder//{*}*")}
    if not (names := [name for name in dict.fromkeys(map(id_of, regions)) if name and name not in listed]):
        return
    if (order := page.find("{*}ReadingOrder")) is None:
        earlier = sum(1 for _ in page.iterchildren(*any_of("AlternativeImage Border PrintSpace")))
        later = page.findall("{*}*")[earlier]
        later.addprevious(order := add(page, "ReadingOrder"))
    if (group := order.find("{*}*")) is None:
        group = add(order, "OrderedGroup", id=ids.new("order"))
    last = max((index for member in group.iterfind("{*}*") for index in numbers(member, "index")), default=-1)
    for index, name in enumerate(names, int(last) + 1):
        if local_name(group) == "OrderedGroup":
            add(group, "RegionRefIndexed", index=index, regionRef=name)
        else:
            add(group, "RegionRef", regionRef=name)
    _indent(order)


def _refresh(region: Element) -> None:
    """A region's own text, where it has one, is that of its lines."""
    old, lines = region.findall("{*}TextEquiv"), region.findall("{*}TextLine")
    if old and lines:
        new = add_text_equiv(region, "\n".join(text_of(ln.find("{*}TextEquiv/{*}Unicode")) for ln in lines))
        old[0].addprevious(new)
        new.tail = old[-1].tail
        for element in old:
            region.remove(element)


def _indent(element: Element) -> None:
    """As the file is, if it is."""
    *_, root = ancestors = list(element.iterancestors())
    if "\n" not in (root.text or ""):
        return
    step, depth = (root.text or "").rpartition("\n")[2], len(ancestors)
    etree.indent(element, step, level=depth)
    if (before := element.getprevious()) is None:
        ancestors[0].text = "\n" + step * depth
    else:
        before.tail = "\n" + step * depth
    element.tail = "\n" + step * (depth - (element.getnext() is None))
