"""The native kernel for a tensor, and the form in which it takes matrices."""

import torch
from torch import Tensor

from satr.optical.isa import has_fast_bfloat16, kernel_name


def kernel_for(dtype: torch.dtype) -> tuple[str, torch.dtype]:
    """The kernel for values of this type, and the type that it wants them in."""
    halves = dtype == torch.bfloat16 and has_fast_bfloat16()
    return kernel_name(halves), dtype if halves else torch.float32


def operands(matrices: Tensor, dtype: torch.dtype) -> Tensor:
    """A bfloat16 product takes two rows at a time, so they are interleaved in pairs."""
    if dtype == torch.bfloat16:
        return torch.stack(matrices.to(dtype).unflatten(-2, (-1, 2)).unbind(-2), -1)
    return matrices.contiguous()
