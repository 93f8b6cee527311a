"""The CTC loss. On a CPU it is native, several times as fast as torch's."""

from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import ctc_loss

from satr.optical import _native
from satr.optical.isa import instruction_set


def ctc_losses(log_posteriors: Tensor, frames: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
    """Each line's, from the output of a log softmax as [line, frame, label], and the targets end to end."""
    if not log_posteriors.is_cpu:
        targets = targets.to(log_posteriors.device)
        return ctc_loss(log_posteriors.transpose(0, 1), targets, frames, lengths, reduction="none")
    losses: Tensor = _Native.apply(log_posteriors.contiguous(), frames, targets, lengths)
    return losses


class _Native(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, log_posteriors: Tensor, frames: Tensor, targets: Tensor, lengths: Tensor) -> Tensor:
        occupancy = torch.zeros_like(log_posteriors)
        settings = instruction_set(), torch.get_num_threads()
        losses = _native.ctc(*settings, log_posteriors.detach(), frames, targets, lengths, occupancy)
        ctx.save_for_backward(occupancy)
        return torch.tensor(losses)

    @staticmethod
    def backward(ctx: Any, d_losses: Tensor) -> tuple[Tensor | None, ...]:
        return ctx.saved_tensors[0] * -d_losses[:, None, None], None, None, None
