"""utils/setup.sh in a copy of the recipe, with a stand-in for pip. Nothing is downloaded."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from satr.base.files import write_lines

SETUP = "my recipe/utils/setup.sh"
PIP = """\
import os, pathlib, sys
with open(os.environ["CALLS"], "a") as calls:
    print(sys.argv[-1], file=calls)
if os.environ.get("FAIL") == sys.argv[-1]:
    sys.exit("pip says no")
satr = pathlib.Path(sys.prefix, "bin/satr")
satr.write_text(f"#!/bin/sh\\n'''exec' '{sys.executable}' \\"$0\\"\\n' '''\\nimport sys; print(sys.prefix)")
satr.chmod(0o755)"""


@pytest.fixture(autouse=True)
def recipe(workplace, monkeypatch):
    shutil.copytree(os.environ["UTILS"], "my recipe/utils")
    write_lines(Path("my recipe/pyproject.toml"), ["test = []", "lint = []"])
    write_lines(Path("my recipe/recipe/native/a.cpp"), [])
    monkeypatch.setenv("CXX", "true")


@pytest.fixture
def installed(recipe, monkeypatch):
    """What pip was asked for since the last call."""
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "my recipe/.venv"], check=True)
    packages = next(Path("my recipe/.venv/lib").glob("*/site-packages"))
    write_lines(packages / "pip.py", [PIP])
    for name in "METADATA", "RECORD":
        write_lines(packages / "pip-1.dist-info" / name, ["Name: pip", "Version: 1"])
    calls = Path("calls").absolute()
    monkeypatch.setenv("CALLS", str(calls))

    def since():
        asked = calls.read_text().split() if calls.exists() else []
        calls.unlink(missing_ok=True)
        return asked

    return since


def test_it_builds_again_only_for_new_sources_or_extras(run, installed):
    run(SETUP, "--extras", "test")
    assert installed() == ["pynini>=2.1.7,<2.2", "torch==2.13.0", ".[test]"]
    assert (run(SETUP).stderr, installed()) == ("", [])
    run(SETUP, "--extras", "lint")
    assert installed()[-1] == ".[test,lint]"
    write_lines(Path("my recipe/recipe/native/a.cpp"), ["int a;"])
    run(SETUP)
    assert installed()[-1] == "."


def test_a_failure_shows_pips_words_and_is_tried_again(run, installed):
    result = run(SETUP, status=1, FAIL=".")
    assert "pip says no" in result.stderr
    assert "setup.log" in result.stderr
    installed()
    run(SETUP)
    assert installed()[-1] == "."


def test_a_moved_checkout_gets_its_programs_mended(run, installed):
    run(SETUP)
    shutil.copy("my recipe/.venv/bin/satr", "my recipe/.venv/bin/tool")
    moved = Path("my recipe").rename("it's moved").absolute()
    run(moved / "utils/setup.sh")
    assert run(moved / ".venv/bin/tool").stdout == f"{moved}/.venv\n"


def test_a_missing_compiler_is_named_before_any_work(run):
    assert "apt install g++" in run(SETUP, status=1, CXX="absent++").stderr
    assert not Path("my recipe/.venv").exists()


def test_a_missing_python_is_named(run):
    Path("bin").mkdir()
    for name in "bash", "dirname", "find", "cksum", "sort", "rm":
        Path("bin", name).symlink_to(shutil.which(name))
    result = run(SETUP, status=1, PATH=str(Path("bin").absolute()))
    assert result.stderr.startswith("satr needs Python 3.11")
    assert "apt install python3" in result.stderr


def test_a_copy_with_no_sources_uses_the_satr_on_path(run):
    Path("my recipe/pyproject.toml").unlink()
    run(SETUP)
    assert not Path("my recipe/.venv").exists()
