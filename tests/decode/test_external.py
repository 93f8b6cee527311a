"""Other people's networks: their files, their labels, and the path that docs/decoding.md shows."""

import gzip
import json
import pickle
import re
import shlex
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from satr.base.errors import SatrError
from satr.decode.external import Adapter, read_label_list
from satr.formats.matrices import list_archive, write_archive
from satr.formats.posteriors import list_posteriors, write_arrays
from satr.formats.tables import read_table
from satr.script.labelset import LabelSet
from satr.script.order import to_scan_order
from tests.searching import build, random_frames, sure_frames, with_blanks

TEXTS = {"a": "قال سلام في 2014", "b": "لا بلال في الباب", "c": "باب 3.5 للأب Open Data"}
COLUMNS = [
    *sorted({*"".join(TEXTS.values())} - {" "}),
    "<unk>",
    "|",
    "<pad>",
]  # plain letters, the blank last
MATRICES = {"a": random_frames(0, 12, range(5)), "سطر": random_frames(1, 9, range(5))}


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(*sources):
    return {line.key: line.read(5) for line in list_posteriors(sources)}


def logits(text):
    """Each letter lasts two frames."""
    outputs = [COLUMNS.index(c) for letter in text.replace(" ", "|") for c in (letter, letter, "<pad>")]
    return sure_frames(outputs, COLUMNS, 0.99) + 7


@pytest.mark.parametrize(
    "options", [{}, {"text": True}, *({"compression_method": method} for method in (2, 3, 5))]
)
@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_archives_and_indexes_read_as_kaldiio_reads_them(options, kind):
    kaldiio.save_ark("x.ark", {key: m.astype(kind) for key, m in MATRICES.items()}, scp="x.scp", **options)
    Path("x.gz").write_bytes(gzip.compress(Path("x.ark").read_bytes()))
    theirs = dict(kaldiio.load_ark("x.ark"))
    for source in "x.ark", "x.scp", "ark,t:x.ark", "scp:x.scp", "x.gz":
        ours = {line.key: line.stored() for line in list_posteriors([source])}
        assert list(ours) == list(theirs)
        for key, frames in ours.items():
            np.testing.assert_allclose(frames, theirs[key], atol=1e-5)


def test_what_we_write_is_read_by_others():
    write_archive(Path("x.ark"), MATRICES.items(), Path("x.scp"))
    np.testing.assert_equal(dict(kaldiio.load_scp("x.scp")), MATRICES)
    write_arrays(Path("npy"), [*MATRICES.items(), ("../up", MATRICES["a"])])
    np.testing.assert_equal(np.load("npy/سطر.npy"), MATRICES["سطر"])
    np.testing.assert_equal(read("npy"), {**MATRICES, "../up": MATRICES["a"]})


def test_probabilities_and_logits_become_log_posteriors():
    frames = MATRICES["a"]
    shifted = frames + np.arange(len(frames))[:, None]
    for array in np.exp(frames), shifted, frames[None], frames[:, None], np.asfortranarray(frames, ">f8"):
        np.save("a.npy", array)
        np.testing.assert_allclose(read("a.npy")["a"], frames, atol=1e-5)


def test_bad_files_are_refused_and_nothing_is_run_or_unpickled():
    np.save("objects.npy", np.array([{}]), allow_pickle=True)
    np.save("turned.npy", MATRICES["a"].T)
    np.save("batch.npy", np.zeros((2, 3, 5)))
    np.save("nan.npy", np.full((2, 5), np.nan))
    Path("pickle.ark").write_bytes(b"a PKL" + pickle.dumps(MATRICES["a"]))
    Path("command.scp").write_text("a touch ran |\n")
    Path("lost.scp").write_text("a lost.ark:2\n")
    Path("ragged.ark").write_text("a [ 1 2\n3 ]\n")
    for source, cause in {
        "objects.npy": "no plain array",
        "turned.npy": "has 12 columns",
        "batch.npy": "has the shape",
        "nan.npy": "NaN",
        "pickle.ark": "no float matrix",
        "command.scp": "command.scp:1: is a command",
        "ark:touch ran |": "is a command",
        "lost.scp": "is not a file",
        "ragged.ark": "no float matrix",
    }.items():
        with pytest.raises(SatrError, match=cause):
            read(source)
    assert not Path("ran").exists()


@given(st.sampled_from([b"\0BFM ", b"\0BDM ", b"\0BCM ", b"\0BCM2 ", b"["]), st.binary(max_size=40))
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_any_bytes_give_matrices_or_a_message(kind, data):
    try:
        assert all(stored().ndim == 2 for _, stored in list_archive(Path("x"), b"a " + kind + data))
    except SatrError as error:
        assert "no float matrix" in error.cause


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("plain.txt", "ب\n<space>\n1\n<unk>\n<blank>\n"),
        ("syms.txt", "<ctc> 4\r\nب 0\r\n<space> 1\r\n1 2\r\n<unk> 3\r\n"),
        ("tokens.txt", "\ufe91 0\n  1\n1 2\n#0 3\n<blk> 4\n"),
        ("vocab.json", json.dumps({"[PAD]": 4, "ب": 0, "|": 1, "1": 2, "[UNK]": 3})),
        ("list.json", json.dumps(["ب", " ", "1", "<s>", ""])),
    ],
)
def test_label_lists(name, text):
    Path(name).write_text(text)
    assert read_label_list(Path(name)) == ["ب", "<space>", "1", "<blank>", "<blank>"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("ب\nت\n", "names no blank"), ("<blank>\n \nب\n", "column 1"), ("<blank>\nكتب\n", "more than one")],
)
def test_bad_label_lists(text, cause):
    Path("list.txt").write_text(text)
    with pytest.raises(SatrError, match=cause):
        read_label_list(Path("list.txt"))


def test_lam_alif_and_priors_worked_on_paper():
    labels = LabelSet(["ل_B", "ا_A", "لا_A", "ب_A"])
    adapter = Adapter(["ل", "ا", "<blank>"], labels)
    np.save("a.npy", [[1, 0, 0], [0, 0, 1], [0, 0.75, 0.25]])
    lines = list_posteriors(["a.npy"])
    expected = [[0, 0.25, 0, 0.75, 0], [1, 0, 0, 0, 0], [1, 0, 0, 0, 0]]
    np.testing.assert_allclose(np.exp(adapter.frames(lines[0])), expected, atol=1e-6)
    Path("counts").write_text("[ 4 3 5 ]\n")
    for source in "counts", "estimate":
        assert np.exp(adapter.log_priors(source, lines)) == pytest.approx([5 / 12, 1 / 3, 1 / 4, 1 / 5, 1])


@pytest.mark.parametrize("order", ["scan", "visual", "logical"])
def test_the_path_in_the_docs(satr, order):
    Path("posteriors").mkdir()
    for key, text in TEXTS.items():
        frames = logits(text if order == "logical" else to_scan_order(text))
        np.save(f"posteriors/{key}.npy", frames[::-1] if order == "visual" else frames)
    Path("tokens.txt").write_text("\n".join(COLUMNS))
    Path("corpus.txt").write_text("\n".join(TEXTS.values()))
    Path("dev.txt").write_text("".join(f"{key} {text}\n" for key, text in TEXTS.items()))
    docs = (Path(__file__).parents[2] / "docs/decoding.md").read_text()
    commands = re.search(r"## Other people's networks.*?```sh\n(.*?)```", docs, re.DOTALL)[1]
    for command in commands.replace("--order visual", f"--order {order}").splitlines():
        result = satr(*shlex.split(command, comments=True)[1:])
    assert read_table(Path("out/hyp.txt")) == TEXTS
    assert result.stdout.startswith("%WER 0.00")


def test_plain_letters_on_an_open_graph_that_was_built_for_our_model(satr, tmp_path):
    pieces = [" ".join(to_scan_order(f" {text}").replace(" ", "▁")) for text in TEXTS.values()]
    build(tmp_path, LabelSet.from_texts(TEXTS.values()), pieces)
    write_archive(Path("x.ark"), ((key, logits(to_scan_order(text))) for key, text in TEXTS.items()))
    Path("tokens.txt").write_text("\n".join(COLUMNS))
    satr("decode", "--labels", "tokens.txt", "--graph", "graph", "--output", "decode", "x.ark")
    satr("lattice", "best-path", "decode", "out")
    assert read_table(Path("out/hyp.txt")) == TEXTS


def test_two_jobs_give_what_one_does(satr, tmp_path):
    labels = LabelSet.from_texts(["د ر و"])
    build(tmp_path, labels, ["د ر", "در و"])
    frames = {f"{n}": random_frames(n, 9, labels) for n in range(4)}
    frames["sure"] = sure_frames(with_blanks(labels.encode("در و")), labels)
    write_archive(Path("x.ark"), frames.items())
    for job in "1/1", "1/2", "2/2":
        options = "--job", job, "--priors", "estimate", "--output", job[-1]
        satr("decode", "--labels", "graph/labels.txt", "--graph", "graph", *options, "x.ark")
    for jobs in "12":
        satr("lattice", "best-path", jobs, jobs)
    assert Path("1/hyp.ctm").read_text() == Path("2/hyp.ctm").read_text()
    assert read_table(Path("2/hyp.txt"))["sure"] == "در و"
