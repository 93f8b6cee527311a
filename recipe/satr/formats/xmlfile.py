"""XML from strangers: no DTD, no entities, and a limit on size and depth."""

import codecs
import math
import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from lxml import etree

from satr.base.errors import SatrError
from satr.formats.page import Line, Region
from satr.image.geometry import Point

Element = etree._Element

MAX_BYTES = 64 * 2**20

_DECLARATION = re.compile(r"\A[\s\ufeff]*(?:<\?xml\s[^>]*\?>)?")
_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_xml(path: Path, encoding: str | None = None, whole: bool = False) -> Element:
    """The root element. Look for its descendants as "{*}name", since namespaces vary.

    Comments and processing instructions are dropped, unless it is wanted `whole`.
    """
    try:
        if path.stat().st_size > MAX_BYTES:
            raise SatrError(path, f"is larger than {MAX_BYTES >> 20} MB.", "Export a file for each page.")
        text = _decode(path, path.read_bytes(), encoding)
    except OSError as error:
        raise SatrError(path, f"cannot be read: {error.strerror}.") from error
    if "<!ENTITY" in text:
        raise SatrError(path, "declares an entity, and satr expands none.", "Write its text in its place.")
    # The declaration goes, since editors change the encoding and leave it be. Line numbers stay.
    text = _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), text, count=1)
    parser = etree.XMLParser(
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=not whole,
        remove_pis=not whole,
    )
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        deep = "depth" in error.msg
        cause = "nests more than 256 elements deep." if deep else f"is not well-formed XML ({error.msg})."
        raise SatrError(f"{path}:{error.lineno}", cause, "Export it again.") from error
    # Where a DTD is named, the parser only warns of an entity that might be in it.
    for warning in parser.error_log:
        if warning.type_name == "WAR_UNDECLARED_ENTITY":
            cause = f"uses an entity, and satr expands none ({warning.message})."
            raise SatrError(f"{path}:{warning.line}", cause, "Write its text in its place.")
    return root


def to_bytes(root: Element) -> bytes:
    return etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=True) + b"\n"


def _decode(path: Path, data: bytes, named: str | None) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        names = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        names = ["utf-16"]
    elif b"\0" in data[:2]:
        names = ["utf-16-le" if data[0] else "utf-16-be"]
    else:
        # Text in a code page is as good as never valid UTF-8, so that is safe to try first.
        declared = _DECLARED.match(data)
        names = ["utf-8", named or (declared[1].decode() if declared else "utf-8")]
    for name in names:
        try:
            return data.decode(name)
        except (UnicodeError, LookupError):
            continue
    way_out = "Save it as UTF-8, or name its encoding, as in --encoding cp1256."
    raise SatrError(path, f"is not {names[-1].upper()} text.", way_out)


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def id_of(element: Element) -> str:
    return element.get("id") or element.get("ID") or ""


def place_of(element: Element, path: Path) -> str:
    """Where a message about a line points: file, row and id."""
    name = id_of(element)
    return f"{path}:{element.sourceline}" + (f' ("{name}")' if name else "")


def text_of(element: Element | None) -> str:
    if element is None:
        return ""
    return str(element.xpath("string()")) if len(element) else element.text or ""


def numbers(element: Element, *attributes: str) -> list[float]:
    """The attributes' values, or nothing unless each is a number."""
    return _parse([element.get(name, "").replace(",", ".") for name in attributes])


def points_of(element: Element | None, attribute: str = "points") -> list[Point]:
    """Points written as "x,y x,y" or "x y x y", or as point elements."""
    if element is None:
        return []
    values = _parse(re.findall(r"[^\s,;()]+", element.get(attribute, "")))
    if not values:
        values = [v for point in element.iter("{*}point", "{*}Point") for v in numbers(point, "x", "y")]
    return list(zip(values[::2], values[1::2], strict=False))


def _parse(words: list[str]) -> list[float]:
    try:
        values = [float(word) for word in words]
    except ValueError:
        return []
    return values if all(map(math.isfinite, values)) else []


def in_regions(elements: Sequence[Element], lines: Sequence[Line]) -> list[Region]:
    """Group the lines, each of which was read from its element, as the file does."""
    runs = groupby(zip(elements, lines, strict=True), lambda pair: pair[0].getparent())
    return [Region([line for _, line in run]) for _, run in runs]
