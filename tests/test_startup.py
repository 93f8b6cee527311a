import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

HEAVY = {"torch", "pynini"}
LINE = Path(__file__).parents[1] / "docs/line.png"


def imported(*arguments):
    """The packages that a command imports, by Python's own account."""
    command = [sys.executable, "-X", "importtime", "-m", "satr", *map(str, arguments)]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    return {line.rpartition("|")[2].strip() for line in lines if line.startswith("import time:")}


def test_help_imports_nothing_heavy():
    modules = imported("--help")
    assert "satr.cli.options" in modules
    assert not modules & {*HEAVY, "numpy", "PIL"}


def test_reading_a_line_imports_nothing_that_only_pages_need(tmp_path):
    Image.new("L", (200, 40), 255).save(tmp_path / "line.png")
    modules = imported("recognize", "--model", "urdu", tmp_path / "line.png")
    assert "satr.recognizer.batch" in modules
    assert not modules & {*HEAVY, "lxml", "scipy", "satr.layout", "PIL.ImageDraw"}


def test_finding_a_level_line_imports_no_scipy():
    modules = imported("recognize", "--model", "urdu", "--layout", "page", LINE)
    assert "satr.layout.finder" in modules
    assert not modules & {*HEAVY, "scipy"}


@pytest.mark.parametrize("details", [False, True])
def test_scoring_imports_no_torch(tmp_path, details):
    (tmp_path / "text").write_text("a كتب الولد\n")
    modules = imported("score", *["--details", tmp_path] * details, tmp_path / "text", tmp_path / "text")
    assert "rapidfuzz" in modules
    assert not modules & HEAVY
