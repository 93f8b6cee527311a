"""Which of the native kernels this machine runs, and the form in which they take matrices."""

import torch
from torch import Tensor

from satr.optical.isa import instruction_set

ALIGN = 16  # the kernels want channels and cells in multiples of this
_BF16 = "avx512_bf16"


def has_fast_bfloat16() -> bool:
    return instruction_set() == _BF16


def kernel_for(dtype: torch.dtype) -> tuple[str, torch.dtype]:
    """The kernel for values of this type, and the type that it wants them in."""
    if dtype == torch.bfloat16 and has_fast_bfloat16():
        return _BF16, dtype
    return instruction_set().removesuffix("_bf16"), torch.float32


def operands(matrices: Tensor, dtype: torch.dtype) -> Tensor:
    """A bfloat16 product takes two rows at a time, so they are interleaved in pairs."""
    if dtype == torch.bfloat16:
        return torch.stack(matrices.to(dtype).unflatten(-2, (-1, 2)).unbind(-2), -1)
    return matrices.contiguous()
