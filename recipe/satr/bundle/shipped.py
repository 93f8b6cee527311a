"""The bundles that come with the package. docs/model-card.md describes them."""

from contextlib import suppress
from os import PathLike
from pathlib import Path

ARABIC, URDU, URDU_OPEN = "arabic", "urdu", "urdu_open"
SHIPPED = URDU  # the only one of release 0.1, for which a graph is built when no model is named

_FOLDER = Path(__file__).parents[1] / "models"


def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/labels.txt"))


def shipped_path(name: str) -> Path:
    return _FOLDER / name


def find_model(name: str | PathLike[str]) -> Path:
    """A shipped bundle's directory for its name, unless the user has a model by that name."""
    if not isinstance(name, str) or name not in shipped_names():
        return Path(name)
    # A folder of scans may well be called arabic, and may hold a labels.txt of its own kind.
    with suppress(OSError), Path(name, "labels.txt").open("rb") as labels:
        if b"<blank>" in (head := labels.read(16)) or not head:
            return Path(name)
    return shipped_path(name)
