import pytest

from satr.base.errors import SatrError
from satr.data.datadir import Utterance, read_data_dir, write_data_dir
from satr.formats.tables import read_table
from tests.data.samples import WHOLE_PAGE, contents, line_image, page_image, page_xml, write


@pytest.mark.parametrize(
    "content",
    [
        "a كتاب  جديد\nb\n",
        "\ufeffa\tكتاب  جديد\r\n\r\nb\t\r\n",
        "utt_id\ttext\na كتاب  جديد\nb\n",
        "\u200fa\u200f\u00a0كتاب  جديد \n  b\n",
        '"a"\t"كتاب  جديد"\n"b"\t""\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert read_table(write(tmp_path / "text", content)) == {"a": "كتاب  جديد", "b": ""}


def test_quotation_marks_of_the_text_stay(tmp_path):
    assert read_table(write(tmp_path / "text", 'a\t"نعم"\n')) == {"a": '"نعم"'}


def test_duplicate_key(tmp_path):
    with pytest.raises(SatrError, match='text:3: the key "a" occurs twice'):
        read_table(write(tmp_path / "text", "a x\nb y\na z\n"))


def test_written_as_kaldi_wants_and_read_back(tmp_path):
    image = line_image(tmp_path / "a b.png")
    lines = [Utterance(key, image, "نص", key[0], "p", "web", "pen") for key in ("a-1", "a-2", "b-1")]
    write_data_dir(tmp_path, lines)
    assert (tmp_path / "spk2utt").read_text() == "a a-1 a-2\nb b-1\n"
    assert read_data_dir(tmp_path) == lines


def test_text_is_normalised_but_keeps_zwnj(tmp_path):
    write(tmp_path / "images.scp", "a a.png\n")
    write(tmp_path / "text", "a \u202b\ufefb\u00a0ا\u0654ب می\u200cرود\u202c\n")
    assert read_data_dir(tmp_path)[0].text == "لا أب می\u200cرود"


def test_relative_and_windows_paths(tmp_path):
    image = line_image(tmp_path / "pictures" / "a.png")
    write(tmp_path / "data" / "train" / "images.scp", "a pictures\\a.png\n")
    assert read_data_dir(tmp_path / "data" / "train")[0].image == image


def test_a_line_with_no_image_is_placed(tmp_path):
    write(tmp_path / "images.scp", "a a.png\n")
    write(tmp_path / "text", "a x\nb y\n")
    with pytest.raises(SatrError, match=r'(?s)text:2: line "b" has no image.*fix_data_dir'):
        read_data_dir(tmp_path)


def test_cuts_move_with_their_directory(corpus, data, imported):
    page_image(corpus / "p.png")
    write(corpus / "p.xml", page_xml())
    imported("pagexml")
    assert contents(data.rename(data.with_name("moved"))) == WHOLE_PAGE
