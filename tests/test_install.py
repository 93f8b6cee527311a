"""satr new-recipe from the checkout, and satr --version. .ci/install tries a wheel."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from satr import __version__

CHECKOUT = Path(__file__).parents[1]


def scripts(root):
    files = [
        root / "run.sh",
        *(p for name in ("conf", "local", "steps", "utils") for p in (root / name).rglob("*")),
    ]
    kept = (p for p in files if p.is_file() and "__pycache__" not in p.parts and p.name[0] != ".")
    return {p.relative_to(root): (p.read_bytes(), os.access(p, os.X_OK)) for p in kept}


def test_a_new_recipe_has_the_scripts_and_their_modes(satr, tmp_path):
    satr("new-recipe", tmp_path / "a" / "my recipe")
    assert scripts(tmp_path / "a" / "my recipe") == scripts(CHECKOUT)


def test_nothing_is_overwritten(satr, tmp_path):
    (tmp_path / "run.sh").write_text("mine")
    assert "already has run.sh" in satr("new-recipe", tmp_path, status=1).stderr
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("run.sh", "mine")]


def test_it_uses_the_satr_on_path_even_in_a_project_of_the_users(satr, tmp_path):
    (tmp_path / "pyproject.toml").write_text("")
    satr("new-recipe", tmp_path)
    # As after pip install --user, there is no python beside the script.
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/satr").write_text(f"#!{sys.executable}\nfrom satr.cli import main\nmain()\n")
    (tmp_path / "bin/satr").chmod(0o755)
    command = "./run.sh", "--data-options", "--demo-lines 10", "--stop-stage", "0", "--nj", "1"
    subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PATH": f"{tmp_path}/bin:/usr/bin:/bin"}, check=True
    )
    assert len((tmp_path / "work/demo/data/train/text").read_text().splitlines()) == 10
    assert not (tmp_path / ".venv").exists()


@pytest.mark.parametrize(
    ("name", "status", "expected"),
    [("portable", 0, "instruction set: portable"), ("mmx", 1, 'cannot run "mmx"')],
)
def test_the_version_names_the_instruction_set_without_torch(name, status, expected):
    program = "import sys; sys.modules['torch'] = None; from satr.cli import main; main(['--version'])"
    result = subprocess.run(
        [sys.executable, "-c", program], env=os.environ | {"SATR_ISA": name}, capture_output=True, text=True
    )
    assert result.returncode == status
    assert result.stdout.startswith(f"satr, version {__version__}\n")
    assert expected in result.stdout + result.stderr
    assert "Traceback" not in result.stderr
