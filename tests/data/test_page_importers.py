"""PAGE, ALTO and MADCAT, and the reading of XML."""

import pytest
from PIL import Image

from satr.base.errors import SatrError
from satr.data.datadir import read_data_dir
from satr.formats import xmlfile
from tests.data.samples import (
    TEXTS,
    WHOLE_PAGE,
    contents,
    madcat_page,
    page_image,
    page_line,
    page_xml,
    texts,
    write,
)


@pytest.fixture
def page(corpus):
    page_image(corpus / "p.png")
    return corpus / "p.xml"


@pytest.mark.parametrize(
    "shape",
    [
        '<Coords points="40 120 360 120 360 180 40 180"/>',
        '<Coords points="-5,120.5 420.25,120 420,180 -5,180"/>',
        '<Coords points="40,120 360,180"/>',
        '<Coords><Point x="40" y="120"/><Point x="360" y="120"/><Point x="360" y="180"/>'
        '<Point x="40" y="180"/></Coords>',
        '<Coords points=""/><Baseline points="360,155 40,155"/>',
        '<Baseline points="40,155"/><Coords points="40,120 360,120 360,180 40,180"/>',
        '<Word><Coords points="40,120 99,120 99,180 40,180"/></Word>'
        '<Word><Coords points="300,120 360,180"/></Word>',
    ],
)
def test_page_outlines(page, data, imported, shape):
    write(page, page_xml(page_line(0) + page_line(1, shape) + page_line(2), year="2013-07-15"))
    imported("pagexml")
    assert contents(data) == WHOLE_PAGE


def test_page_text_from_words_or_the_first_reading(page, data, imported):
    def reading(text, index=0):
        return f'<TextEquiv index="{index}"><Unicode>{text}</Unicode></TextEquiv>'

    words = "".join(f"<Word>{reading(word)}</Word>" for word in TEXTS[0].split())
    write(
        page, page_xml(page_line(0, text=words) + page_line(1, text=reading("خطأ", 2) + reading(TEXTS[1], 1)))
    )
    imported("pagexml")
    assert contents(data) == WHOLE_PAGE[:2]


def test_page_reading_order(page, data, imported):
    first, second = (page_line(n, attributes=f'custom="readingOrder {{index:{n};}}"') for n in (0, 1))
    body = (
        '<ReadingOrder><OrderedGroup><RegionRefIndexed index="1" regionRef="low"/>'
        '<RegionRefIndexed index="0" regionRef="high"/></OrderedGroup></ReadingOrder>'
        f'<TextRegion id="low">{page_line(2)}</TextRegion><TextRegion id="high">{second}{first}</TextRegion>'
    )
    write(page, page_xml(body=body))
    imported("pagexml")
    assert contents(data) == WHOLE_PAGE
    assert {line.page for line in read_data_dir(data)} == {"p"}


def test_each_line_left_out_has_its_reason(page, imported):
    lines = page_line(0) + page_line(1, text="") + page_line(2, '<Baseline points="5,5"/>')
    write(page, page_xml(lines + page_line(2, '<Coords points="500,0 600,50"/>')))
    write(page.with_name("broken.xml"), page_xml()[:300])
    write(page.with_name("mets.xml"), "<mets/>")
    said = imported("pagexml")
    for part in (
        '("l1"): the line has an empty',
        "no polygon, box or baseline",
        "outside its page",
        "broken.xml:",
    ):
        assert part in said
    assert "kept 1 of 4 lines" in said and "mets" not in said


@pytest.mark.parametrize("named", ["D:\\scans\\P.jpg", "elsewhere/p.png", "https://host.invalid/7", ""])
def test_the_image_under_another_name_and_at_another_size(corpus, data, imported, named):
    page_image(corpus / "pictures" / "p.TIF", scale=2)
    write(corpus / "page" / "p.xml", page_xml(image=named))
    imported("pagexml")
    assert contents(data) == [(text, 2 * length) for text, length in WHOLE_PAGE]


@pytest.mark.parametrize("annotated_upright", [True, False])
def test_exif_rotation_with_or_without_the_annotation_tool(page, data, imported, annotated_upright):
    exif = Image.Exif()
    exif[0x0112] = 6
    image = Image.open(page.with_suffix(".png"))
    image.rotate(90 * annotated_upright, expand=True).save(page.with_suffix(".png"), exif=exif)
    write(page, page_xml())
    imported("pagexml")
    assert contents(data) == WHOLE_PAGE


@pytest.mark.parametrize("version", [2, 3, 4])
def test_alto(page, data, imported, version):
    def words(n):
        return "<SP/>".join(f'<String CONTENT="{word}"/>' for word in TEXTS[n].split())

    write(
        page,
        f"""<alto xmlns="http://www.loc.gov/standards/alto/ns-v{version}#"><Description>
        <MeasurementUnit>mm10</MeasurementUnit>
        <sourceImageInformation><fileName>p.png</fileName></sourceImageInformation></Description>
        <Layout><Page WIDTH="800" HEIGHT="600"><PrintSpace>
        <TextBlock ID="b"><TextLine BASELINE="80 510 720 510">{words(2)}</TextLine></TextBlock>
        <TextBlock ID="a" IDNEXT="b">
        <TextLine HPOS="80" VPOS="40.5" WIDTH="640" HEIGHT="120">{words(0)}</TextLine>
        <TextLine HPOS="0" VPOS="0" WIDTH="800" HEIGHT="600">
        <Shape><Polygon POINTS="80 240 720 240 720 360 80 360"/></Shape>{words(1)}</TextLine>
        </TextBlock></PrintSpace></Page></Layout></alto>""",
    )
    imported("alto")
    assert contents(data) == WHOLE_PAGE


def test_madcat_with_the_scribes_errors(corpus, data, imported):
    zones = '<zone id="z0"><token-image id="spare"/><token-image id="blank"/></zone>'
    tokens = (
        '<token><source>منسية</source></token><token ref_id="nowhere"><source>ضائعة</source></token>'
        '<token ref_id="blank"><source/></token><token ref_id="blank"/>'
    )
    madcat_page(corpus, "a", zones=zones, tokens=tokens)
    said = imported("madcat")
    assert "kept 3 of 4 lines" in said and "belong to no line: 2" in said
    assert contents(data) == WHOLE_PAGE


def test_names_in_the_data_stay_inside_the_directory(tmp_path, corpus, data, imported):
    madcat_page(corpus, "a b", writer="../../out")
    imported("madcat")
    assert {path.name for path in tmp_path.iterdir()} == {corpus.name, data.name}
    assert all(line.image.is_relative_to(data) and "/" not in line.key for line in read_data_dir(data))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1256"])
@pytest.mark.parametrize("declared", [True, False])
def test_xml_encodings(page, data, imported, encoding, declared):
    write(page, page_xml().replace("UTF-8", encoding) if declared else page_xml(), encoding)
    if encoding == "cp1256" and not declared:
        assert "--encoding cp1256" in imported("pagexml", status=1)
        imported("pagexml", "--encoding", encoding)
    else:
        imported("pagexml")
    assert texts(data) == TEXTS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "{folder}/note.txt">]><a>&e;</a>', "declares an entity"),
        ('<!DOCTYPE a SYSTEM "{folder}/a.dtd"><a>&e;</a>', "uses an entity"),
        ('<!DOCTYPE a SYSTEM "{folder}/a.dtd"><a b="&e;"/>', "uses an entity"),
        ("<a>" * 300 + "</a>" * 300, "256 elements deep"),
        ("<a>" + " " * 5000 + "</a>", "is larger than"),
        ("", "not well-formed"),
    ],
    ids=range(6),
)
def test_xml_limits(tmp_path, monkeypatch, content, cause):
    monkeypatch.setattr(xmlfile, "MAX_BYTES", 5000)
    write(tmp_path / "note.txt", "private")
    write(tmp_path / "a.dtd", '<!ENTITY e "private">')
    with pytest.raises(SatrError, match=cause):
        xmlfile.read_xml(write(tmp_path / "a.xml", content.format(folder=tmp_path)))
