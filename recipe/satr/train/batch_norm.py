"""Batch norm and its ReLU. In training on a CPU they are one native step, which is far faster."""

from typing import Any

import torch
from torch import Tensor, nn

from satr.optical import _native
from satr.optical.isa import ALIGN
from satr.train.kernels import kernel_for


def batch_norm(norm: nn.BatchNorm2d, x: Tensor, relu: bool) -> Tensor:
    """`x` is [line, height, width, channels]."""
    y: Tensor
    if norm.training and x.is_cpu and x.shape[-1] % ALIGN == 0 and kernel_for(x.dtype)[1] == x.dtype:
        y = _Native.apply(x.contiguous(), norm.weight, norm.bias, norm, relu)
    else:
        y = norm(x.permute(0, 3, 1, 2)).permute(0, 2, 3, 1)
        y = y.relu() if relu else y
    return y


class _Native(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor, norm: Any, relu: bool) -> Tensor:
        settings = ctx.settings = kernel_for(x.dtype)[0], torch.get_num_threads(), relu, norm.eps
        state, y = torch.stack([weight, bias] * 3), torch.empty_like(x)  # norm.h names the rows
        _native.norm_forward(*settings, x.detach(), state, y)
        rows = x.numel() // len(weight)
        norm.running_mean.lerp_(state[2], norm.momentum)
        norm.running_var.lerp_(state[3] * (rows / max(rows - 1, 1)), norm.momentum)
        ctx.save_for_backward(x, state)
        return y

    @staticmethod
    def backward(ctx: Any, dy: Tensor) -> tuple[Tensor | None, ...]:
        x, state = (tensor.detach() for tensor in ctx.saved_tensors)
        settings: tuple[str, int, bool, float] = ctx.settings
        dx, state = torch.empty_like(x), state.clone()
        _native.norm_backward(*settings, x, dy.contiguous(), state, dx)
        return dx, state[4], state[5], None, None
