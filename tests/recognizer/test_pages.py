"""PAGE and ALTO files as inputs. tests/formats/schemas.py tells how to have the output validated too."""

import json
from pathlib import Path

import pytest
from lxml import etree
from PIL import Image

from satr import Recognizer
from satr.formats.xmlfile import local_name
from satr.recognizer.inputs import Input, open_page
from tests.formats.schemas import validate
from tests.recognizer.bars import BOXES, TEXT, draw

# The first line is drawn at (100, 200), and the second is blank.
PAGE = """<?xml version="1.0" encoding="UTF-8"?>
<?xml-stylesheet href="page.xsl"?>
<PcGts xmlns="http://schema.primaresearch.org/PAGE/gts/pagecontent/{year}-07-15">
  <Metadata><Creator>a &amp; b</Creator><Created>2020-01-01T00:00:00</Created>
    <LastChange>2020-01-01T00:00:00</LastChange></Metadata>
  <Page imageFilename="page.png" imageWidth="500" imageHeight="400">
    <ReadingOrder><OrderedGroup id="g"><!-- first -->
      <RegionRefIndexed index="0" regionRef="r"/></OrderedGroup></ReadingOrder>
    <TextRegion id="r" custom="kept">
      <Coords points="0,0 499,0 499,399 0,399"/>
      <TextLine id="one">
        <!-- a remark -->
        <Coords points="100,200 330,200 330,250 100,250"/>
        <Baseline points="100,240 330,240"/>
        <Word id="old"><Coords points="1,1 5,1 5,5"/></Word>
        <TextEquiv><Unicode>old</Unicode></TextEquiv>
        <TextStyle bold="true"/>
      </TextLine>
      <TextLine id="one_w1"><Coords points="100,300 330,300 330,350 100,350"/></TextLine>
      <TextEquiv><Unicode>old</Unicode></TextEquiv>
    </TextRegion>
  </Page>
</PcGts>"""
# In units of half a pixel.
ALTO = """<alto xmlns="http://www.loc.gov/standards/alto/ns-v{0}#"
 xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:schemaLocation="http://www.loc.gov/standards/alto/ns-v{0}# alto-{0}-{1}.xsd">
<Description><MeasurementUnit>mm10</MeasurementUnit>
<sourceImageInformation><fileName>page.png</fileName></sourceImageInformation></Description>
<Layout><Page ID="p" PHYSICAL_IMG_NR="1" WIDTH="1000" HEIGHT="800">
<PrintSpace HPOS="0" VPOS="0" WIDTH="1000" HEIGHT="800">
<TextBlock ID="b" HPOS="0" VPOS="0" WIDTH="1000" HEIGHT="800">
<TextLine ID="one" HPOS="200" VPOS="400" WIDTH="460" HEIGHT="100"><!-- a remark -->{shape}
<String ID="old" CONTENT="old"/><SP/><String CONTENT="er"/><HYP CONTENT="-"/></TextLine>
<TextLine HPOS="200" VPOS="600" WIDTH="460" HEIGHT="100"><String CONTENT="old"/></TextLine>
</TextBlock></PrintSpace></Page></Layout></alto>"""
ON_PAGE = [(left + 100, top + 200, right + 100, bottom + 200) for left, top, right, bottom in BOXES]


def write_page(path="in/page.xml", text=None):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text or PAGE.format(year=2019))
    page = Image.new("L", (500, 400), 255)
    page.paste(draw(), (100, 200))
    page.save(path.parent / "page.png")


def children(element):
    return [local_name(child) for child in element.iterfind("{*}*")]


def without_text(path):
    tree = etree.parse(path, etree.XMLParser(remove_blank_text=True))
    etree.strip_elements(tree, *(f"{{*}}{name}" for name in ("Word", "TextEquiv", "String", "SP", "HYP")))
    etree.strip_attributes(tree, "readingDirection", "BASEDIRECTION")
    return etree.tostring(tree, method="c14n")


@pytest.mark.parametrize("year", [2013, 2016, 2017, 2018, 2019])
def test_page_gets_its_text_and_keeps_the_rest(recognize, year):
    write_page(text=PAGE.format(year=year))
    recognize("in", "--format", "xml", "--output", "out")
    validate("out/page.xml", f"page-{year}.xsd")
    assert without_text("out/page.xml") == without_text("in/page.xml")
    region = etree.parse("out/page.xml").find(".//{*}TextRegion")
    line, blank = region.findall("{*}TextLine")
    assert children(line) == ["Coords", "Baseline", "Word", "Word", "Word", "TextEquiv", "TextStyle"]
    assert children(blank) == ["Coords", "TextEquiv"]
    assert [e.findtext("{*}TextEquiv/{*}Unicode") for e in (line, blank, region)] == [TEXT, "", f"{TEXT}\n"]
    words = line.findall("{*}Word")
    assert [word.get("id") for word in words] == ["one_w2", "one_w3", "one_w4"]
    assert [word.findtext("{*}TextEquiv/{*}Unicode") for word in words] == TEXT.split()
    assert words[0][0].get("points") == "270,210 305,210 305,229 270,229"
    directions = [element.get("readingDirection") for element in (region, line)]
    assert directions == (["right-to-left", None] if year == 2013 else [None, "right-to-left"])


@pytest.mark.parametrize("version", [(2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (4, 2), (4, 3), (4, 4)])
def test_alto_gets_its_text_in_its_own_units(recognize, version):
    shape = '<Shape><Polygon POINTS="200 400 660 400 660 500 200 500"/></Shape>' * (version >= (3, 1))
    write_page(text=ALTO.format(*version, shape=shape))
    recognize("in/page.xml", "--format", "xml", "--output", "out")
    validate("out/page.xml", "alto-{}-{}.xsd".format(*version))
    assert without_text("out/page.xml") == without_text("in/page.xml")
    line, blank = etree.parse("out/page.xml").iter("{*}TextLine")
    assert children(line) == ["Shape"] * bool(shape) + ["String", "SP", "String", "SP", "String"]
    assert [string.get("CONTENT") for string in line.iter("{*}String")] == TEXT.split()
    first = line.find("{*}String")
    assert [first.get(name) for name in ("HPOS", "VPOS", "WIDTH", "HEIGHT")] == ["540", "420", "72", "40"]
    assert [dict(string.attrib) for string in blank] == [{"CONTENT": ""}]
    assert line.get("BASEDIRECTION") == ("rtl" if version >= (4, 3) else None)


def test_what_named_an_old_word_names_its_line(recognize):
    order = '<ReadingOrder><OrderedGroup ID="g"><ElementRef ID="e" REF="old"/></OrderedGroup></ReadingOrder>'
    write_page(text=ALTO.format(4, 3, shape="").replace("<Layout>", order + "<Layout>"))
    recognize("in", "--format", "xml", "--output", "out")
    assert etree.parse("out/page.xml").find(".//{*}ElementRef").get("REF") == "one"


def test_a_folder_of_pages_gives_lines_with_boxes_on_the_page(recognize):
    write_page()
    Path("in/mets.xml").write_text("<mets/>")
    Path("in/wide.xml").write_text(ALTO.format(4, 2, shape=""), "utf-16")
    rows = [json.loads(row) for row in recognize("in", "--format", "jsonl").stdout.splitlines()]
    assert [row["id"] for row in rows] == [
        "in/page.xml#one",
        "in/page.xml#one_w1",
        "in/wide.xml#one",
        "in/wide.xml#2",
    ]
    assert [[tuple(word["box"]) for word in row["words"]] for row in rows] == [ON_PAGE, [], ON_PAGE, []]


def test_bad_pages_and_lines_are_named_and_the_rest_are_written(recognize):
    page = PAGE.format(year=2019)
    write_page("in/c.xml", page.replace("100,300 330,300 330,350 100,350", "900,900 990,900 990,990"))
    Path("in/a.xml").write_text(page[:500])
    Path("in/b.xml").write_text(page.replace("page.png", "lost.png"))
    Path("in/d.xml").write_text(page[: page.index("<ReadingOrder>")] + "</Page></PcGts>")
    errors = recognize("in", "--format", "xml", "--output", "out", status=1).stderr
    assert [errors.count(cause) for cause in ("well-formed", "no usable image", "lies outside")] == [1, 1, 1]
    assert sorted(path.name for path in Path("out").iterdir()) == ["c.xml", "d.xml"]
    assert TEXT in Path("out/c.xml").read_text()


@pytest.mark.parametrize(
    ("inputs", "output", "cause"),
    [
        (["in"], "in", "is an input"),
        (["in/page.xml"], "link", "is the input"),
        (["in"], "in/sub", "is an input"),
        (["in/page.xml", "in/sub/page.xml"], "out", "would get both"),
        (["in/page.png"], "in", "would be lost"),
    ],
)
def test_no_page_is_overwritten(recognize, inputs, output, cause):
    write_page()
    write_page("in/sub/page.xml")
    Path("link").symlink_to("in")
    assert cause in recognize(*inputs, "--format", "xml", "--output", output, status=1).stderr
    assert {path.read_text() for path in Path().rglob("*.xml")} == {PAGE.format(year=2019)}


def test_the_output_mirrors_the_folder(recognize):
    write_page()
    write_page("in/sub/page.xml")
    for _ in range(2):
        recognize("in", "--format", "xml", "--output", "out")
    assert sorted(map(str, Path("out").rglob("*.xml"))) == ["out/page.xml", "out/sub/page.xml"]
    assert "is an input" in recognize("in", "--output", "in/page.png", status=1).stderr


def test_lines_that_were_cut_from_a_page_keep_their_place_on_it(model):
    write_page()
    first, _ = Recognizer(model).recognize_all(open_page(Input("page", Path("in/page.xml"))).images())
    assert [word.box for word in first.words] == ON_PAGE
