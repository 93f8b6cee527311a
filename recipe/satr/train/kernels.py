"""The native kernel for a tensor, and the form in which it takes matrices."""

from dataclasses import dataclass

import torch
from torch import Tensor

from satr.optical.isa import has_fast_bfloat16, int16_kernel_name, kernel_name


@dataclass(frozen=True)
class Mode:
    """How the layers work in one pass."""

    int16: bool = False  # whether to round the operands of products, which needs AVX2 and float32 values
    generator: torch.Generator | None = None  # of dropout, if it is not torch's own
    dropout: float = 1.0  # the share of each layer's that is applied


PLAIN = Mode()


def kernel_for(dtype: torch.dtype, mode: Mode = PLAIN) -> tuple[str, torch.dtype]:
    """The kernel for values of this type, and the type that it wants them in."""
    if mode.int16:
        return int16_kernel_name(), torch.float32
    halves = dtype == torch.bfloat16 and has_fast_bfloat16()
    return kernel_name(halves), dtype if halves else torch.float32


def operands(matrices: Tensor, dtype: torch.dtype) -> Tensor:
    """A bfloat16 product takes two rows at a time, so they are interleaved in pairs."""
    if dtype == torch.bfloat16:
        return torch.stack(matrices.to(dtype).unflatten(-2, (-1, 2)).unbind(-2), -1)
    return matrices.contiguous()
