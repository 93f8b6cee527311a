import pytest

from tests.data.samples import line_image, write

GOOD = {
    "images.scp": "a-1 a.png\nb-1 a.png\n",
    "text": "a-1 كتاب\nb-1 قلم\n",
    "utt2spk": "a-1 a\nb-1 b\n",
    "spk2utt": "a a-1\nb b-1\n",
}


def make(data, changes):
    line_image(data / "a.png")
    write(data / "cut.png", (data / "a.png").read_bytes()[:60])
    for name, content in (GOOD | changes).items():
        if content is not None:
            write(data / name, content)


def tables(folder):
    return {name: (folder / name).read_text() for name in GOOD if (folder / name).exists()}


@pytest.mark.parametrize(
    ("changes", "problem", "kept"),
    [
        ({"text": "b-1 قلم\na-1 كتاب\n"}, "text:2: is not sorted", 2),
        ({"text": "a-1 كتاب\nb-1 قلم\nb-1 قلم\n"}, 'text:3: the key "b-1" occurs twice', 2),
        ({"text": "a-1 كتاب\nb-1 قلم\nb-1 باب\n"}, 'text:3: the key "b-1" occurs twice', 1),
        ({"text": "a-1 كتاب\nb-1\n"}, 'text:2: line "b-1" has an empty transcript', 1),
        ({"text": "a-1 كتاب\nb-1 <s> قلم\n"}, "reserved word <s>", 1),
        ({"text": "a-1 كتاب\nb-1 " + "ب" * 2001}, "more than 2,000 characters", 1),
        ({"text": "a-1 كتاب\n"}, 'images.scp:2: line "b-1" has no transcript', 1),
        ({"images.scp": "a-1 a.png\n"}, 'text:2: line "b-1" has no image', 1),
        ({"images.scp": "a-1 a.png\nb-1 gone.png\n"}, "No such file", 1),
        ({"images.scp": "a-1 a.png\nb-1 cut.png\n"}, "cut short", 1),
        ({"images.scp": "a-1 a.png\nb-1 cat a.png |\n"}, "has a command", 1),
        ({"utt2spk": "a-1 a\n"}, "needs one writer", 2),
        ({"spk2utt": "a a-1 b-1\n"}, "does not agree", 2),
        ({"spk2utt": None}, "spk2utt: is missing", 2),
    ],
)
def test_the_validator_reports_and_the_fixer_mends(satr, data, changes, problem, kept):
    make(data, changes)
    before = tables(data)
    assert problem in satr("data", "validate", data, status=1).output
    assert tables(data) == before
    assert f"kept {kept} of 2 lines" in satr("data", "fix", data).output
    assert tables(data / ".backup") == before
    assert tables(data)["text"].splitlines() == GOOD["text"].splitlines()[:kept]
    satr("data", "validate", data)


def test_transcripts_are_required_unless_waived(satr, data):
    make(data, {"text": None})
    assert "text: is missing" in satr("data", "validate", data, status=1).output
    satr("data", "validate", "--text", "false", data)


def test_a_second_fix_keeps_the_first_originals(satr, data):
    make(data, {"text": "a-1 كتاب\n"})
    before = tables(data)
    satr("data", "fix", data)
    satr("data", "fix", data)
    assert tables(data / ".backup" / "1") == before


def test_the_fixer_leaves_a_directory_that_it_would_empty(satr, data):
    make(data, {"images.scp": "a-1 x.png\nb-1 y.png\n"})
    before = tables(data)
    assert "left as it was" in satr("data", "fix", data, status=1).output
    assert tables(data) == before
