import os
import subprocess
import sys
from pathlib import Path

import pytest

UTILS = Path(__file__).parents[2] / "utils"


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    """Every test runs far from the recipe, in a folder with a space in its name."""
    (tmp_path / "my work").mkdir()
    monkeypatch.chdir(tmp_path / "my work")
    monkeypatch.setenv(
        "PATH", os.pathsep.join([str(Path(sys.executable).parent), str(UTILS), os.environ["PATH"]])
    )
    monkeypatch.setenv("UTILS", str(UTILS))


@pytest.fixture
def run():
    def call(*command, status=0, **environment):
        result = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=60, env={**os.environ, **environment}
        )
        assert result.returncode == status, result.stdout + result.stderr
        assert "Traceback" not in result.stderr
        return result

    return call


@pytest.fixture
def step(run):
    """Write ./step.sh, and return a function that runs it."""

    def write(options, body, library="step.sh"):
        Path("step.sh").write_text(f'#!/usr/bin/env bash\n{options}\n. "$UTILS/{library}"\n{body}\n')
        Path("step.sh").chmod(0o755)
        return lambda *arguments, **keywords: run("./step.sh", *arguments, **keywords)

    return write


@pytest.fixture
def slurm(workplace, tmp_path, monkeypatch):
    """Put a mock of Slurm's commands on PATH, and return their folder."""
    folder = tmp_path / "slurm"
    folder.mkdir()
    for name in "sbatch", "squeue", "scancel":
        (folder / name).symlink_to(Path(__file__).with_name("mock_slurm.sh"))
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder
