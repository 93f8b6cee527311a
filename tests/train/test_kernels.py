"""The native loss and batch norm, against torch's in double precision."""

import copy

import pytest
import torch

from satr.train.batch_norm import batch_norm
from satr.train.ctc import ctc_losses


@pytest.mark.parametrize("sharpness", [1, 20])
def test_the_ctc_loss_and_its_gradient_are_torchs(dtype, threads, sharpness):
    torch.manual_seed(0)
    frames, lengths = torch.tensor([70, 1, 9, 40, 1, 33]), torch.tensor([33, 1, 0, 8, 0, 16])
    targets, logits = torch.randint(1, 4, [lengths.sum()]), sharpness * torch.randn(6, 70, 5)
    logits.requires_grad_()
    ours = ctc_losses(logits.log_softmax(-1), frames, targets, lengths)
    theirs = torch.nn.functional.ctc_loss(
        logits.double().log_softmax(-1).transpose(0, 1), targets, frames, lengths, reduction="none"
    )
    torch.testing.assert_close(ours, theirs.float(), rtol=1e-5, atol=1e-4)
    pull = torch.rand(6)
    gradients = [torch.autograd.grad((losses * pull).sum(), logits) for losses in (ours, theirs)]
    torch.testing.assert_close(*gradients, rtol=0, atol=1e-3)


def test_a_text_with_too_few_frames_has_an_infinite_loss():
    uniform = torch.zeros(2, 3, 2).log_softmax(-1)
    losses = ctc_losses(uniform, torch.tensor([2, 3]), torch.ones(4).long(), torch.tensor([2, 2]))
    assert losses.exp().tolist() == pytest.approx([torch.inf, 8], rel=1e-4)


@pytest.mark.parametrize("relu", [False, True])
def test_batch_norm_is_torchs(dtype, threads, relu):
    torch.manual_seed(0)
    norm = torch.nn.BatchNorm2d(48)
    for parameter in norm.parameters():
        parameter.data.normal_()
    x, pull = (3 * torch.randn(3, 5, 37, 48) + 2).to(dtype), torch.randn(3, 5, 37, 48).to(dtype)
    results = []
    for module, leaf in (copy.deepcopy(norm).double(), x.double()), (norm, x):
        y = batch_norm(module, leaf.requires_grad_(), relu)
        gradients = torch.autograd.grad(y, [leaf, *module.parameters()], pull.to(y.dtype))
        results.append([y, *gradients, module.running_mean, module.running_var])
    assert not norm.num_batches_tracked  # torch's counts them, so this was ours
    for theirs, ours in zip(*results, strict=True):
        assert (ours - theirs).abs().max() < (5e-3 if dtype == torch.bfloat16 else 1e-5) * theirs.abs().max()
