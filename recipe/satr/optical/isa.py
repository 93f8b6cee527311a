"""Which instruction set the native kernels use."""

import os

from satr.base.errors import SatrError
from satr.optical import _native

ALIGN = 16  # the kernels want channels and cells in multiples of this


def instruction_set() -> str:
    """The best that this machine runs, unless the variable SATR_ISA names another."""
    usable = _native.instruction_sets()
    name = os.environ.get("SATR_ISA") or usable[-1]
    if name not in usable:
        raise SatrError("SATR_ISA", f'this machine cannot run "{name}".', f"It can run: {', '.join(usable)}.")
    return name


def has_fast_bfloat16() -> bool:
    return instruction_set() == "avx512_bf16"


def has_fast_int16() -> bool:
    """Whether training gains by multiplying 16-bit integers."""
    return {"avx2": _native.has_fast_int16(), "avx512": _native.has_vnni()}.get(instruction_set(), False)


def int16_kernel_name() -> str:
    return "avx512_int16" if instruction_set().startswith("avx512") and _native.has_vnni() else "avx2_int16"


def kernel_name(bfloat16: bool) -> str:
    """That for bfloat16 if it is wanted and the CPU has it, and otherwise that for float32."""
    return instruction_set() if bfloat16 else instruction_set().removesuffix("_bf16")
