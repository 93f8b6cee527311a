"""satr reads handwritten Arabic script. docs/python-api.md describes the names here."""

import importlib
from typing import TYPE_CHECKING

from satr import aliases
from satr.base.errors import SatrError

if TYPE_CHECKING:
    from satr.adaptation import adapt
    from satr.index import Hit, Index
    from satr.recognizer import Reading, ReadPage, ReadWord, Recognizer

__version__ = "0.1.0"
__all__ = ["Hit", "Index", "ReadPage", "ReadWord", "Reading", "Recognizer", "SatrError", "adapt"]

_HOMES = {"adapt": "adaptation", "Hit": "index", "Index": "index"}  # the others are in recognizer

aliases.install()


def __getattr__(name: str) -> object:
    """They are imported on first use, since every command starts here."""
    if name in aliases.MOVED:
        return importlib.import_module(f"satr.{name}")
    if name not in __all__:
        raise AttributeError(f"module 'satr' has no attribute '{name}'")
    return getattr(importlib.import_module(f"satr.{_HOMES.get(name, 'recognizer')}"), name)
