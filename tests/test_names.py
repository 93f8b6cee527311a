"""The isolated-name task: the list, its G, errors by whole name, and IFN/ENIT's splits from end to end."""

import re
import shutil
import subprocess
import sys

import pynini
import pytest

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.formats.names import read_names
from satr.formats.tables import read_table
from satr.graph.symbols import read_symbols
from satr.script.labelset import LabelSet
from tests.test_recipe import NETWORK, run

LIST = [["سيدي بو زيد", "سيدي بوزيد"], ["سيدي"], ["حي 20 مارس"], ["أريانة", "اريانة"]]
ROWS = [" | ".join(spellings) for spellings in LIST]


@pytest.mark.parametrize(
    ("name", "rows", "encoding"),
    [
        ("names.txt", ROWS, "utf-8"),
        ("names.txt", ["name", *("\u200f" + "\t".join(s) + "\t" for s in LIST)], "utf-16"),
        ("names.csv", [";".join(s) for s in LIST], "utf-8-sig"),
        ("names.txt", [f"{n}.0\t{s[i]}" for i in (0, -1) for n, s in enumerate(LIST)], "utf-8"),
    ],
)
def test_a_list_however_it_was_saved(tmp_path, name, rows, encoding):
    (tmp_path / name).write_text("\n".join(rows), encoding, newline="\r\n")
    assert read_names(tmp_path / name) == LIST


@pytest.mark.parametrize(
    ("text", "message"), [(" | ", "holds no names"), ("قابس\n#0", ":2: has the reserved")]
)
def test_a_bad_list_is_named(tmp_path, text, message):
    (tmp_path / "names.txt").write_text(text)
    with pytest.raises(SatrError, match=message):
        read_names(tmp_path / "names.txt")


def test_g_accepts_exactly_one_name(satr, tmp_path):
    LabelSet.from_texts(s for spellings in LIST for s in spellings).write(tmp_path / "labels.txt")
    write_lines(tmp_path / "names.txt", [*ROWS, "سيدي قابس"])
    result = satr("lang", "--names", tmp_path / "labels.txt", tmp_path / "names.txt", tmp_path / "lang")
    assert 'cannot spell 1 names, such as "سيدي قابس"' in result.stderr
    words, paths = read_symbols(tmp_path / "lang/words.txt"), pynini.Fst.read(tmp_path / "lang/G.fst").paths()
    accepted = []
    while not paths.done():
        accepted.append(" ".join(words[n] for n in paths.olabels()))
        paths.next()
    # Digits are tokens of their own, in scan order.
    assert sorted(accepted) == sorted([*LIST[0], "سيدي", "حي 0 2 مارس", *LIST[3]])


def test_errors_are_by_whole_name(satr, tmp_path):
    pairs = [
        ("سيدي بو زيد", "سيدي بوزيد"),
        ("أريانة", "اريانة"),
        ("حي 20 مارس", "حي٢٠مارس"),
        ("سيدي بو زيد", "سيدي"),  # one error, not two
        ("حي 20 مارس", ""),
        ("اريانه", "اريانة"),  # right by its postcode alone
        ("أريانة", "مرسى"),  # wrong, though each shares a postcode with a third spelling
        ("قابس", "قابس"),
    ]
    ref, hyp = tmp_path / "data/test/text", tmp_path / "hyp"
    for side, path in enumerate((ref, hyp)):
        write_lines(path, (f"k{n} {pair[side]}" for n, pair in enumerate(pairs)))
    assert " / 16, " in satr("score", ref, hyp).stdout
    write_lines(tmp_path / "names.txt", ROWS)
    given = satr("score", "--names", tmp_path / "names.txt", ref, hyp)
    assert given.stdout.startswith("%WER 50.00 [ 4 / 8, 0 ins, 1 del, 3 sub ]")
    write_lines(tmp_path / "data/lang/names.txt", ROWS)
    write_lines(tmp_path / "data/postcodes.txt", ["2080\tاريانة\tاريانه", "2070\tمرسى\tاريانة"])
    assert satr("score", ref, hyp).stdout.startswith("%WER 37.50 [ 3 / 8, 0 ins, 1 del, 2 sub ]")
    assert satr("compare", ref, hyp, ref).stdout.startswith("WER 37.50 -> 0.00")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A synthetic corpus of 200 names, without set f."""
    folder = tmp_path_factory.mktemp("names")
    command = "satr", "data", "demo-names", "--names", "200", "--copies", "1", "my corpus"
    subprocess.run([sys.executable, "-m", *command], cwd=folder, check=True)
    shutil.rmtree(folder / "my corpus/data/set_f")
    (folder / "tiny.toml").write_text(NETWORK)
    return folder


OPTIONS = (
    "--config",
    "conf/ifnenit.conf",
    "--corpus-dir",
    "my corpus",
    "--work-dir",
    "w",
    "--network",
    "tiny.toml",
)


def test_each_split_has_its_own_sets(folder):
    result = run(folder, *OPTIONS, "--stop-stage", "0")
    assert "has no set_f, which abcde-f needs. That split is skipped." in result.stderr
    assert sorted(path.name for path in (folder / "w").iterdir()) == ["abc-d", "abcd-e", "abcde-s"]
    for split in (folder / "w").iterdir():
        train, dev, test = (
            set(read_table(split / "data" / s / "utt2spk").values()) for s in ("train", "dev", "test")
        )
        assert dev and not dev & train
        assert (
            "-".join("".join(sorted({w[0] for w in writers})) for writers in (train | dev, test))
            == split.name
        )


def test_a_split_is_read_and_scored_by_name(folder):
    result = run(folder, *OPTIONS, "--splits", "abc-d", "--train-epochs", "8", "--stop-stage", "7")
    found = re.findall(r"^%WER \S+ \[ (\d+) / (\d+), .*/lstm/(\w+)/scoring", result.stdout, re.MULTILINE)
    errors = {system: (int(wrong), int(lines)) for wrong, lines, system in found}
    assert errors.keys() == {f"decode{s}_{name}" for s in ("", "_greedy") for name in ("dev", "test")}

    rows = (folder / "my corpus/names.txt").read_text().replace(" ", "").splitlines()
    town = {spelling: row for row in rows for spelling in row.split("|")}
    work = folder / "w/abc-d"
    refs, hyps = map(read_table, (work / "data/test/text", work / "exp/lstm/decode_test/scoring/hyp.txt"))
    assert all(hyp.replace(" ", "") in town for hyp in hyps.values() if hyp)
    wrong = sum(town[refs[key].replace(" ", "")] != town.get(hyps[key].replace(" ", "")) for key in refs)
    assert errors["decode_test"] == (wrong, 200)
    assert wrong < min(sum(refs[key] != hyps[key] for key in refs), errors["decode_greedy_test"][0] / 2)

    tried = [path.read_text().split() for path in (work / "exp/lstm/decode_dev").glob("wer_*")]
    assert min((int(words[3]), int(words[5].rstrip(","))) for words in tried) == errors["decode_dev"]
