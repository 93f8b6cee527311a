"""New PAGE and ALTO files, and lines added to a user's."""

import copy
from pathlib import Path

import numpy as np
import pytest
from lxml import etree

from satr.formats import alto, pagexml
from satr.formats.filling import add_regions
from satr.formats.page import Line, Page, Region, Word
from satr.formats.source import Source
from satr.formats.writing import alto_xml, page_xml
from satr.formats.xmlfile import id_of, read_xml, to_bytes
from satr.image.geometry import as_points, box, rotation
from tests.formats.schemas import validate

FORMATS = {"page-2019.xsd": (page_xml, pagexml), "alto-4-3.xsd": (alto_xml, alto)}


def line(text, top, angle=0, left=100, right=700):
    def turned(points):
        return tuple(as_points((np.subtract(points, 400) @ rotation(angle).T + 400).round()))

    words = tuple(Word(word, 0.5, (110, top + 5, 150, top + 35)) for word in text.split())
    outline, baseline = box(left, top, right, top + 50), [(left, top + 30), (right, top + 30)]
    return Line(text, words, outline=turned(outline), baseline=turned(baseline))


def written(tmp_path, schema, *regions, image="a.png"):
    page = Page(Path(), "a", Path(image), [Region(list(lines)) for lines in regions], size=(800, 800))
    write, reader = FORMATS[schema]
    (path := tmp_path / "a.xml").write_bytes(write(page))
    validate(path, schema)
    (again,) = reader.read(Source(path))
    return page, again, etree.parse(path)


def shapes(page):
    return [[(line.text, line.outline, line.baseline) for line in region.lines] for region in page.regions]


@pytest.mark.parametrize("schema", FORMATS)
@pytest.mark.parametrize("angle", [0, 12, 90, 180, -90, -140])
def test_the_same_lines_are_read_back(tmp_path, schema, angle):
    body = [line("ذهب الولد", 300, angle), line("", 360, angle), line("في 1987", 420, angle)]
    notes = [[line("حاشية", 200, angle + turn, 300, 400)] for turn in (180, 90, -angle)]
    page, again, _ = written(tmp_path, schema, notes[0], body, *notes[1:])
    assert shapes(again) == shapes(page)
    assert again.size == (800, 800)


def test_page_has_order_orientation_words_and_confidences(tmp_path):
    *_, tree = written(tmp_path, "page-2019.xsd", [line("ا ب", 300, -90)], [], [line("", 400, -90)])
    assert tree.find("{*}Page").get("orientation") == "90"
    assert [ref.get("regionRef") for ref in tree.iter("{*}RegionRefIndexed")] == ["r1", "r2"]
    read, unread = tree.iter("{*}TextLine")
    assert (id_of(read), id_of(unread), read.get("readingDirection")) == ("l1", "l2", "right-to-left")
    assert read.find("{*}Word/{*}Coords").get("points") == "110,305 149,305 149,334 110,334"
    assert [equiv.get("conf") for equiv in read.iter("{*}TextEquiv")] == ["0.5000"] * 3
    assert unread.find("{*}TextEquiv") is None


def test_alto_has_order_rotation_words_and_confidences(tmp_path):
    *_, tree = written(tmp_path, "alto-4-3.xsd", [line("ا ب", 300, -90)], [line("ج", 400)])
    assert [block.get("ROTATION") for block in tree.iter("{*}TextBlock")] == ["90", None]
    assert [ref.get("REF") for ref in tree.iter("{*}ElementRef")] == ["r1", "r2"]
    place = {"HPOS": "110", "VPOS": "305", "WIDTH": "40", "HEIGHT": "30"}
    assert tree.find(".//{*}String").attrib == {"CONTENT": "ا", **place, "WC": "0.5000"}


@pytest.mark.parametrize("schema", FORMATS)
def test_odd_text_odd_shapes_and_a_blank_page(tmp_path, schema):
    lines = [line('<a>&"\0\x1b\ud800\uffff ]]>', -20, left=-5, right=900), Line("بلا حدود")]
    _, again, _ = written(tmp_path, schema, lines, image="a\udcff&\x01.png")
    assert [line.text for line in again.lines] == ['<a>&"\ufffd\ufffd\ufffd\ufffd ]]>', "بلا حدود"]
    assert again.lines[0].outline == tuple(box(0, 0, 799, 30))
    assert written(tmp_path, schema)[1].lines == []


# Each has a region over the upper half, in units of half a pixel.
PAGE = """<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/{0}-07-15">
  <Metadata><Creator/><Created>2020-01-01T00:00:00</Created>
    <LastChange>2020-01-01T00:00:00</LastChange></Metadata>
  <Page imageFilename="a.png" imageWidth="1600" imageHeight="1600">
    <!-- kept -->
    <Border><Coords points="0,0 1599,1599"/></Border>{1}
    <TextRegion id="r1" type="heading">
      <Coords points="0,0 1599,0 1599,800 0,800"/>
      <TextStyle bold="true"/>
    </TextRegion>
    <ImageRegion id="l1"><Coords points="0,0 9,9"/></ImageRegion>
  </Page>
</PcGts>"""
ORDER = """<ReadingOrder>
<OrderedGroup id="g"><RegionRefIndexed index="4" regionRef="r1"/></OrderedGroup></ReadingOrder>"""
ALTO = """<alto xmlns="http://www.loc.gov/standards/alto/ns-v{0}#"
 xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v{0}# alto-{0}-{1}.xsd">
<Description><MeasurementUnit>mm10</MeasurementUnit></Description><!-- kept -->
<Layout><Page ID="l1" PHYSICAL_IMG_NR="1" WIDTH="1600" HEIGHT="1600">
<PrintSpace HPOS="0" VPOS="0" WIDTH="9" HEIGHT="9">
<TextBlock ID="r1" HPOS="0" VPOS="0" WIDTH="1600" HEIGHT="800"/></PrintSpace></Page></Layout></alto>"""
DOCUMENTS = [
    *((f"page-{year}.xsd", PAGE.format(year, order)) for year in (2013, 2019) for order in ("", ORDER)),
    *(
        ("alto-{}-{}.xsd".format(*v), ALTO.format(*v))
        for v in ((2, 0), (3, 0), (3, 1), (4, 1), (4, 2), (4, 4))
    ),
]


@pytest.mark.parametrize(("schema", "document"), DOCUMENTS, ids=[schema for schema, _ in DOCUMENTS])
def test_found_lines_join_the_users_regions_and_all_else_stays(tmp_path, schema, document):
    (path := tmp_path / "a.xml").write_text(document)
    root = read_xml(path, whole=True)
    before = copy.deepcopy(root)
    added = add_regions(root, [Region([line("", 100), line("", 200), line("", 600)])], (0.5, 0.5))
    assert [(id_of(e), id_of(e.getparent())) for e in added] == [("l2", "r1"), ("l3", "r1"), ("l4", "r2")]
    path.write_bytes(to_bytes(root))
    validate(path, schema)
    (page,) = (alto if "alto" in schema else pagexml).read(Source(path))
    assert [line.outline for line in page.lines] == [
        tuple(box(200, y, 1400, y + 100)) for y in (200, 400, 1200)
    ]
    kept = [(element.tag, element.attrib) for element in root.iter()]
    assert all((element.tag, element.attrib) in kept for element in before.iter())
