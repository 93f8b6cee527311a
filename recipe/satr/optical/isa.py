"""Which instruction set the native kernels use. This needs no torch."""

import os

from satr.base.errors import SatrError
from satr.optical import _native


def instruction_set() -> str:
    """The best that this machine runs, unless the variable SATR_ISA names another."""
    usable = _native.instruction_sets()
    name = os.environ.get("SATR_ISA") or usable[-1]
    if name not in usable:
        raise SatrError("SATR_ISA", f'this machine cannot run "{name}".', f"It can run: {', '.join(usable)}.")
    return name
