import importlib.util
import os
import sys
from pathlib import Path

import numpy as np
import pytest

# sanitize.sh names the folder where it built the native modules. They take the place of the installed ones.
SANITIZED = os.environ.get("SATR_SANITIZED")
LIBRARIES = Path(SANITIZED).glob("*/_native*.so") if SANITIZED else ()
for library in sorted(LIBRARIES, key=lambda path: path.parent.name != "lattice"):  # others import it
    spec = importlib.util.spec_from_file_location(f"satr.{library.parent.name}._native", library)
    assert spec.name not in sys.modules
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])


@pytest.fixture(autouse=True)
def unmapped(monkeypatch):
    """AddressSanitizer guards the ends of the heap's blocks, and not those of a mapped file."""
    if SANITIZED:
        assert sys.modules["satr.lattice._native"].__file__.startswith(SANITIZED)
        monkeypatch.setattr(np, "memmap", lambda path, mode: np.fromfile(path, np.uint8))
