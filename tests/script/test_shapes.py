from pathlib import Path

import pytest

from satr.base.errors import SatrError
from satr.script.joining import to_labels
from satr.script.shapes import nearest_label, read_classes, read_partition

CLASSES = Path(__file__).parents[2] / "conf" / "classes"
ARABIC = "اآأإبتثجحخدذرزسشصضطظعغفقكلمنهوؤيىئة"
URDU = "اآبپتٹثجچحخدڈذرڑزژسشصضطظعغفقکگلمنںوؤہھئیے"


def forms(letters):
    """Every label that these letters have."""
    words = (word for c in letters for word in (c, f"{c}ب", f"ب{c}ب", f"ب{c}", f"ل{c}", f"بل{c}"))
    return sorted({label for word in words for label in to_labels(word)})


LETTERS = forms(ARABIC + URDU + "ۀۂۃۓ")
LABELS = ["<space>", *LETTERS, *"ء7۷.،؟(\\Aaَ"]


def test_the_lossy_mapping_gives_each_label_one_shape_in_one_position():
    classes = read_classes(CLASSES / "lossy.toml", LABELS)
    assert sorted(label for members in classes.values() for label in members) == sorted(LABELS)
    assert all(classes.values())
    assert all(len({x[-1] for x in members}) == 1 for members in classes.values() if members <= set(LETTERS))
    assert classes["tooth_B"] == {f"{c}_B" for c in "بتثپٹنںيىئی"}
    assert classes["beh_E"] == {f"{c}_E" for c in "بتثپٹ"}
    assert classes["lam_alef_A"] == {"لا_A", "لآ_A", "لأ_A", "لإ_A"}
    assert classes["small_punctuation"] == {".", "،"}
    assert classes["large_punctuation"] == {"؟", "(", "\\"}
    assert (classes["upper_case"], classes["digit"]) == ({"A"}, {"7", "۷"})


def test_the_baseline_questions_overlap():
    classes = read_classes(CLASSES / "baseline.toml", LABELS)
    holding = {name for name, members in classes.items() if "ل_E" in members}
    assert holding == {"arabic_letter", "end", "ascender", "descender"}
    assert all(classes.values())


@pytest.mark.parametrize(
    ("side", "expected"),
    [
        (
            "left",
            {
                "ascender": "ا_E ل_M لا_E",
                "descender": "ج_E غ_E چ_E",
                "core": "ب_M ي_M ش_M د_E ر_E ٹ_M َ",
                "loop": "ص_M ف_M ق_E ه_M ھ_M",
                "angular": "ي_E ی_E ج_M ع_M",
                "kaaf": "ك_M گ_E",
                "space": "<space> ا_A ب_B لا_A ء 7 ، A",
            },
        ),
        (
            "right",
            {
                "ascender": "ل_B ل_M ط_M گ_B",
                "descender": "ر_A ر_E و_E د_A ڑ_E",
                "core": "ب_B ي_M ج_B ع_M َ",
                "space": "<space> ا_E ل_E ب_A ص_E لا_E 7",
            },
        ),
    ],
)
def test_the_contexts_have_the_papers_classes(side, expected):
    partition = read_partition(CLASSES / f"{side}.toml", LABELS[1:])
    assert partition.keys() == set(LABELS)
    assert set(partition.values()) == expected.keys()
    for name, labels in expected.items():
        assert {partition[label] for label in labels.split()} == {name}


def test_an_edited_file_as_windows_saves_it(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('a = "ب_BM لا _ farsi_yeh_E"\r\nb = "Beh"\r\nc = ""\r\n', encoding="utf-16")
    labels = ["ب_B", "ب_E", "لا_E", "لأ_E", "_", "ی_E", "ی_B"]
    assert read_classes(path, labels) == {"a": {"ب_B", "لا_E", "_", "ی_E"}, "b": {"ب_B", "ب_E"}, "c": set()}
    assert list(read_partition(path, labels).values()) == ["a", "b", "a", "other", "a", "a", "other", "other"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('a = "Behh"', 'class a: "Behh" is not'),
        ('a = "بت"', 'class a: "بت" is not'),
        ('a = "Beh_X"', 'class a: "Beh_X" is not'),
        ("a = 3", "class a: is not a string"),
        ('\n\na = "Beh', "is not TOML"),
        ("# nothing", "holds no classes"),
    ],
)
def test_a_bad_file_is_named(tmp_path, text, message):
    path = tmp_path / "mine.toml"
    path.write_text(text)
    with pytest.raises(SatrError, match=f"mine.toml.*{message}"):
        read_classes(path, LABELS)


@pytest.mark.parametrize(
    ("known", "pairs"),
    [
        (
            [*forms(URDU), *"۳۔"],
            "ب_M ب_M  ي_B ی_B  ى_E ی_E  ك_M ک_M  ة_E ہ_E  ه_A ہ_A  أ_A ا_A  لإ_E لا_E  ٣ ۳  . ۔",
        ),
        (
            set(forms(ARABIC)) - {"ى_B", "ى_M"},
            "ی_B ي_B  ی_E ى_E  پ_M ب_M  گ_B ك_B  ں_E ن_E  ۃ_E ة_E  ھ_M ه_M  ڑ_A ر_A  ے_E ى_E",
        ),
        (["ش_E", "ن_B", "e"], "س_A ش_E  ت_B ن_B  ي_M ن_B  é e"),
    ],
)
def test_a_new_label_starts_from_the_nearest_shape(known, pairs):
    expected = dict(pair.split() for pair in pairs.split("  "))
    assert {label: nearest_label(label, known) for label in expected} == expected


@pytest.mark.parametrize("label", ["3", "x", "م_B", "ب_E", "َ", "<space>"])
def test_nothing_is_near_an_unlike_label(label):
    assert nearest_label(label, ["<blank>", "۳", "X", "ب_B", "ن_E", "ِ"]) is None
