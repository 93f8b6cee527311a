import os
from pathlib import Path

import pytest

from satr.base.files import write_lines
from satr.runner import stamps

BODY = """\
skip_if_fresh "$2" "$1" ""
mkdir -p "$2" && cp "$1/text" "$2/text" && echo made
[ -z "${FAIL-}" ]
mark_done"""


@pytest.fixture
def copy(step):
    write_lines(Path("in/text"), ["one"])
    return step("order=3 nj=1", BODY)


def test_a_step_is_redone_only_for_an_option_that_matters(copy):
    assert copy("in", "out").stdout == "made\n"
    fresh = copy("--nj", "4", "./in/", Path("out").absolute())
    assert not fresh.stdout
    assert "is up to date" in fresh.stderr
    stale = copy("--order", "4", "in", "out")
    assert (stale.stdout, stale.stderr) == ("made\n", "step.sh: making out again, since --order changed.\n")


def test_a_step_that_failed_is_not_fresh_under_its_old_options(copy):
    copy("in", "out")
    copy("--order", "4", "in", "out", status=1, FAIL="1")
    assert copy("in", "out").stdout == "made\n"


def test_a_missing_input_is_named(copy):
    assert "typo: does not exist, and step.sh needs it" in copy("typo", "out", status=1).stderr
    assert not Path("out").exists()


def is_redone(root=Path()):
    source, result = root / "in", root / "out"
    causes = stamps.begin("step.sh", [f"arguments={source}", f"arguments={result}"], result, [source])
    if causes:
        write_lines(result / "text", ["one", "two"])
        stamps.finish("step.sh", result, causes)
    return bool(causes)


def later_step():
    write_lines(Path("in/graph/HLG.fst"), ["graph"])
    stamps.finish("mkgraph.sh", Path("in/graph"), {})


CHANGES = {
    "an input is edited": (lambda: write_lines(Path("in/text"), ["two"]), "in changed"),
    "an input is added": (lambda: write_lines(Path("in/images/a"), []), "in changed"),
    "a file of the result is lost": (lambda: Path("out/text").unlink(), "out/text is missing"),
    "the result is cut short": (lambda: os.truncate("out/text", 5), "out/text is cut short"),
    "the stamp is damaged": (lambda: Path(".out.step.sh.stamp").write_text("{"), "its stamp cannot be read"),
    "an input is only touched": (lambda: os.utime("in/text", (0, 0)), ""),
    "a log is added": (lambda: write_lines(Path("in/log/x.log"), []), ""),
    "a later step writes into the input": (later_step, ""),
    "the user drops a line of the result": (lambda: write_lines(Path("out/text"), ["one"]), ""),
}


@pytest.mark.parametrize(("change", "reason"), CHANGES.values(), ids=CHANGES)
def test_what_makes_a_result_stale(capsys, change, reason):
    write_lines(Path("in/text"), ["one"])
    assert is_redone()
    change()
    assert is_redone() == bool(reason)
    assert (reason or "is up to date") in capsys.readouterr().err


def test_a_moved_work_directory_stays_fresh():
    write_lines(Path("here/in/text"), ["one"])
    assert is_redone(Path("here"))
    assert not is_redone(Path("here").rename("there"))


def test_large_inputs_go_by_size_and_time(monkeypatch):
    monkeypatch.setattr(stamps, "_MOST_BYTES_HASHED", 1)
    write_lines(Path("in/text"), ["one"])
    assert [is_redone(), is_redone()] == [True, False]
    os.utime("in/text", (0, 0))
    assert is_redone()


def test_a_changed_image_makes_what_was_made_from_its_data_directory_stale():
    write_lines(Path("in/images.scp"), ["a ../my line.png", "b missing.png", "c"])
    Path("my line.png").write_bytes(b"cut")
    assert [is_redone(), is_redone()] == [True, False]
    Path("my line.png").write_bytes(b"mended")
    assert [is_redone(), is_redone()] == [True, False]


def test_a_result_that_another_script_has_remade_is_stale(tmp_path):
    result = tmp_path / "out"
    for script in "first.sh", "second.sh", "first.sh":
        causes = stamps.begin(script, [], result, [])
        assert causes
        result.write_text("the same size\n")
        stamps.finish(script, result, causes)
