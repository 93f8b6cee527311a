"""A PAGE or ALTO file with the text of its lines filled in, and all else as it was."""

import math
import re
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Protocol

import regex
from lxml import etree

from satr.base.errors import SatrError
from satr.formats.page import Line, Word
from satr.formats.xmlfile import Element, local_name, text_of
from satr.image.geometry import Point, box

_RIGHT_TO_LEFT = regex.compile(r"[\p{Bidi_Class=AL}\p{Bidi_Class=R}]")
_SCHEMA_LOCATION = "{http://www.w3.org/2001/XMLSchema-instance}schemaLocation"


class XmlPage(Protocol):
    root: Element
    lines: list[Element]
    scale: Point  # pixels for each unit of the file


def filled_in(page: XmlPage, readings: Sequence[Line | SatrError]) -> bytes:
    """There is a reading for each of the page's lines. One that is an error leaves its line alone."""
    root, is_alto = page.root, local_name(page.root) == "alto"
    ids = {name for element in root.iter("{*}*") if (name := _id(element))}
    heirs: dict[str, str] = {}
    for line, reading in zip(page.lines, readings, strict=True):
        if isinstance(reading, SatrError):
            continue
        for old in list(line.iterchildren(*_any("String SP HYP" if is_alto else "Word TextEquiv"))):
            heirs |= {name: _id(line) for element in old.iter("{*}*") if (name := _id(element))}
            line.remove(old)
        if is_alto:
            _fill_alto(page, line, reading)
        else:
            _fill_page(page, line, reading, ids)
        _indent(line)
    for region in root.iter("{*}TextRegion"):
        _refresh(region)
    # What pointed at an old word now points at its line.
    for element in root.iter(*_any("ElementRef RegionRef SourceRegionRef TargetRegionRef")):
        for attribute in {"REF", "regionRef"} & {*element.attrib}:
            names = element.get(attribute, "").split()
            element.set(attribute, " ".join(dict.fromkeys(heirs.get(name) or name for name in names)))
    return etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True) + b"\n"


def _fill_page(page: XmlPage, line: Element, reading: Line, ids: set[str]) -> None:
    new = []
    names = (name for n in count(1) if (name := f"{_id(line) or 'line'}_w{n}") not in ids)
    for word in reading.words:
        ids.add(name := next(names))
        new.append(element := _add(line, "Word", id=name))
        left, top, right, bottom = _in_units(page, word)
        corners = box(left, top, max(right - 1, left), max(bottom - 1, top))  # PAGE's points are pixels
        _add(element, "Coords", points=" ".join(f"{x},{y}" for x, y in corners))
        _add_text(element, word.text, word.confidence)
    new.append(_add_text(line, reading.text, reading.confidence))
    if (later := next(line.iterchildren(*_any("TextStyle UserDefined Labels")), None)) is not None:
        for element in new:
            later.addprevious(element)
    if _RIGHT_TO_LEFT.search(reading.text):
        # Until 2016 only a region could say so.
        holder = next(line.iterancestors()) if re.search(r"/20(0\d|1[0-5])-", line.tag) else line
        holder.set("readingDirection", "right-to-left")


def _add_text(parent: Element, text: str, confidence: float | None) -> Element:
    element = _add(parent, "TextEquiv", **({} if confidence is None else {"conf": f"{confidence:.4f}"}))
    _add(element, "Unicode").text = text
    return element


def _refresh(region: Element) -> None:
    """A region's own text, where it has one, is that of its lines."""
    old, lines = region.findall("{*}TextEquiv"), region.findall("{*}TextLine")
    if old and lines:
        new = _add_text(region, "\n".join(text_of(ln.find("{*}TextEquiv/{*}Unicode")) for ln in lines), None)
        old[0].addprevious(new)
        new.tail = old[-1].tail
        for element in old:
            region.remove(element)


def _fill_alto(page: XmlPage, line: Element, reading: Line) -> None:
    for number, word in enumerate(reading.words):
        if number:
            _add(line, "SP")
        left, top, right, bottom = _in_units(page, word)
        place = {"HPOS": left, "VPOS": top, "WIDTH": right - left, "HEIGHT": bottom - top}
        _add(line, "String", CONTENT=word.text, **place, WC=f"{word.confidence:.4f}")
    if not reading.words:
        _add(line, "String", CONTENT="")  # a line must have one
    # Every version 4 has one namespace, and only those from 4.3 on have a direction.
    declared = page.root.get(_SCHEMA_LOCATION, "") + " " + page.root.get("SCHEMAVERSION", "")
    if _RIGHT_TO_LEFT.search(reading.text) and re.search(r"alto-4-[3-9]| 4\.[3-9]$", declared):
        line.set("BASEDIRECTION", "rtl")


def _in_units(page: XmlPage, word: Word) -> tuple[int, int, int, int]:
    assert word.box
    (left, top, right, bottom), (across, down) = word.box, page.scale
    return int(left / across), int(top / down), math.ceil(right / across), math.ceil(bottom / down)


def _add(parent: Element, name: str, **attributes: object) -> Element:
    tag = parent.tag.removesuffix(local_name(parent)) + name
    return etree.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})


def _indent(line: Element) -> None:
    """As the file is, if it is."""
    before, depth = line.getprevious(), len(list(line.iterancestors()))
    margin = (next(line.iterancestors()).text if before is None else before.tail) or ""
    if "\n" in margin and margin.isspace():
        margin = margin.rpartition("\n")[2]
        etree.indent(line, margin[: len(margin) // depth], level=depth)


def _id(element: Element) -> str:
    return element.get("id") or element.get("ID") or ""


def _any(names: str) -> Iterable[str]:
    return (f"{{*}}{name}" for name in names.split())
