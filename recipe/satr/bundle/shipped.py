"""The model that comes with the package. docs/model-card.md describes it."""

from os import PathLike
from pathlib import Path

SHIPPED = "urdu"


def find_model(name: str | PathLike[str]) -> Path:
    """The shipped model's directory for its name, unless the user has a model by that name."""
    if name == SHIPPED and not Path(name, "labels.txt").exists():
        return Path(__file__).parents[1] / "models" / SHIPPED
    return Path(name)
