"""The bundles that come with the package. docs/model-card.md describes them."""

from os import PathLike
from pathlib import Path

ARABIC, URDU, URDU_OPEN = "arabic", "urdu", "urdu_open"
SHIPPED = URDU  # the only one of release 0.1, for which a graph is built when no model is named

_FOLDER = Path(__file__).parents[1] / "models"


def shipped_names() -> list[str]:
    return sorted(path.parent.name for path in _FOLDER.glob("*/labels.txt"))


def find_model(name: str | PathLike[str]) -> Path:
    """A shipped bundle's directory for its name, unless the user has a model by that name."""
    if isinstance(name, str) and name in shipped_names() and not Path(name, "labels.txt").exists():
        return _FOLDER / name
    return Path(name)
