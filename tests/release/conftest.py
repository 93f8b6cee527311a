"""What release 0.1.0 stored, and what it made of that. These tests use its names, and must go on doing so."""

import json
import os
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASE = Path(__file__).parent / "0.1.0"
PRINTED, SURFACE = (json.loads((RELEASE / f"{name}.json").read_text()) for name in ("printed", "surface"))


def unpack(folder, *names):
    for name in names:
        with tarfile.open(RELEASE / f"{name}.tar.xz") as archive:
            # Most files are the rates that tuning saw, which only the report's curves use.
            wanted = (member for member in archive if not re.search(r"/wer_\d", member.name))
            archive.extractall(folder, wanted, filter="tar")
    return folder


def run_script(folder, script, *options):
    """With today's package, on the toy corpus."""
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    command = [script, "--config", "toy.conf", *options]
    result = subprocess.run(
        command, cwd=folder, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture
def stored(tmp_path, monkeypatch):
    """The release's recipe, with its work directory, work/toy. The test runs in it."""
    monkeypatch.chdir(unpack(tmp_path, "recipe", "inputs", "stored"))
    return tmp_path
