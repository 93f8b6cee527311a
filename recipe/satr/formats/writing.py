"""New PAGE and ALTO files, for a page that came as a bare image."""

from datetime import UTC, datetime

from lxml import etree

from satr.formats.elements import SCHEMA_LOCATION, Ids, add, add_text, add_text_equiv
from satr.formats.filling import add_regions
from satr.formats.page import Page, orientation_of
from satr.formats.xmlfile import Element, id_of, to_bytes

_PAGE = "http://schema.primaresearch.org/PAGE/gts/pagecontent/2019-07-15"
_ALTO = "http://www.loc.gov/standards/alto/ns-v4#"
_PIXELS = 1.0, 1.0


def page_xml(page: Page) -> bytes:
    """PAGE of 2019. The image is named as `page.image` gives it, and the lines are l1, l2 and so on."""
    root = _root("PcGts", _PAGE, f"{_PAGE}/pagecontent.xsd")
    metadata, now = add(root, "Metadata"), datetime.now(UTC).isoformat(timespec="seconds")
    for name, text in ("Creator", "satr"), ("Created", now), ("LastChange", now):
        add(metadata, name, text)
    width, height = _size(page)
    turn = orientation_of(page.lines) or None
    add(root, "Page", imageFilename=page.image, imageWidth=width, imageHeight=height, orientation=turn)
    lines, ids = add_regions(root, page.regions, _PIXELS), Ids(root)
    for element, line in zip(lines, page.lines, strict=True):
        if line.text:
            add_text(element, line, _PIXELS, ids)
    for element, region in zip(root.iter("{*}TextRegion"), (r for r in page.regions if r.lines), strict=True):
        if any(line.text for line in region.lines):
            add_text_equiv(element, "\n".join(line.text for line in region.lines))
    etree.indent(root)
    return to_bytes(root)


def alto_xml(page: Page) -> bytes:
    """ALTO 4.3, the first version that can say that a line runs from right to left."""
    root = _root("alto", _ALTO, "http://www.loc.gov/standards/alto/v4/alto-4-3.xsd")
    description = add(root, "Description")
    add(description, "MeasurementUnit", "pixel")
    add(add(description, "sourceImageInformation"), "fileName", str(page.image))
    add(add(add(description, "Processing", ID="satr"), "processingSoftware"), "softwareName", "satr")
    width, height = _size(page)
    add(layout := add(root, "Layout"), "Page", ID="page", PHYSICAL_IMG_NR=1, WIDTH=width, HEIGHT=height)
    lines, ids = add_regions(root, page.regions, _PIXELS), Ids(root)
    for element, line in zip(lines, page.lines, strict=True):
        element.remove(element[-1])  # its empty String
        add_text(element, line, _PIXELS, ids)
    if lines:
        layout.addprevious(order := add(root, "ReadingOrder"))
        group = add(order, "OrderedGroup", ID=ids.new("order"))
        for block in root.iter("{*}TextBlock"):
            add(group, "ElementRef", ID=ids.new("ref"), REF=id_of(block))
    etree.indent(root)
    return to_bytes(root)


def is_by_satr(root: Element) -> bool:
    return "satr" in (root.findtext("{*}Metadata/{*}Creator"), root.findtext(".//{*}softwareName"))


def _root(name: str, namespace: str, schema: str) -> Element:
    prefixes = {None: namespace, "xsi": etree.QName(SCHEMA_LOCATION).namespace}
    location = {SCHEMA_LOCATION: f"{namespace} {schema}"}
    return etree.Element(f"{{{namespace}}}{name}", location, prefixes)  # type: ignore[arg-type]


def _size(page: Page) -> tuple[int, int]:
    assert page.size
    return round(page.size[0]), round(page.size[1])
