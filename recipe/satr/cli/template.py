"""The recipe's scripts and configs, which a wheel carries and `satr new-recipe` copies out."""

import os
import shutil
import tempfile
from pathlib import Path

from satr.base.errors import SatrError

# recipe/native/CMakeLists.txt puts the same into a wheel. run.sh comes last, so that it never lacks the rest.
_PARTS = "conf", "docs", "local", "steps", "utils", "run.sh"


def write_recipe(directory: Path) -> None:
    """Write all of the recipe, or nothing if `directory` has one of its names."""
    if taken := [name for name in _PARTS if os.path.lexists(directory / name)]:
        cause = f"already has {', '.join(taken)}, and nothing is overwritten."
        raise SatrError(directory, cause, "Name a new directory.")
    source = _source()
    directory.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", suffix=".tmp", dir=directory) as scratch:
        for name in _PARTS:
            _copy(source / name, Path(scratch, name))
        for name in _PARTS:
            Path(scratch, name).rename(directory / name)


def _source() -> Path:
    package = Path(__file__).resolve().parents[1]
    for folder in package / "recipe", package.parents[1]:  # in a wheel, and in a checkout
        if (folder / "run.sh").is_file():
            return folder
    raise SatrError(package, "was installed without its recipe.", "Install satr again, with pip.")


def _copy(source: Path, target: Path) -> None:
    """Modes are not copied: an installation may be read-only, or have lost its executable bits."""
    if source.is_dir():
        target.mkdir()
        for entry in source.iterdir():
            if not entry.name.startswith((".", "__pycache__")):
                _copy(entry, target / entry.name)
        return
    shutil.copyfile(source, target)
    with target.open("rb") as file:
        if file.read(2) == b"#!":
            mode = target.stat().st_mode
            target.chmod(mode | (mode & 0o444) >> 2)
