"""The 2D-LSTM in plain torch: the reference for the native code, and the path on a GPU.

Each of four directions starts in a corner. With `up` and `back` the neighbours already visited,

    i, f, l, o = sigmoid(W [x, h_up, h_back] + b)        g = tanh(W [x, h_up, h_back] + b)
    classic:  c = i g + f c_up + l c_back                (Graves and Schmidhuber, with no peepholes)
    stable:   c = i g + f (l c_up + (1 - l) c_back)      (the classic c can grow exponentially)
    h = o tanh(c)
"""

import torch
from torch import Tensor
from torch.nn.functional import pad


def lstm2d_by_diagonals(x: Tensor, widths: Tensor, weight: Tensor, bias: Tensor, stable: bool) -> Tensor:
    """[batch, height, width, channels] to [batch, height, width, direction, cells], zero past each width."""
    batch, height, width, channels = x.shape
    cells = bias.shape[1] // 5
    inside = (torch.arange(width, device=x.device) < widths.to(x.device)[:, None])[:, None, :, None]
    inside = inside.expand(-1, height, -1, -1)

    # Turn each direction to start at the top left, and shift row r by r, which makes diagonals columns.
    inputs = _skew(torch.stack([_turn(x, d) for d in range(4)]))
    masks = _skew(torch.stack([_turn(inside.to(x.dtype), d) for d in range(4)]))
    from_input = (inputs.flatten(2, 3) @ weight[:, :channels] + bias[:, None]).unbind()
    recurrent = weight[:, channels:]

    h = c = x.new_zeros(4, batch, height, cells)
    outputs = []
    for sums, mask in zip(from_input, masks, strict=True):
        h_up, c_up = (pad(state, (0, 0, 1, -1)) for state in (h, c))
        sums = torch.baddbmm(sums, torch.cat([h_up, h], -1).flatten(1, 2), recurrent)
        gates, candidate = sums.view(4, batch, height, -1).split([4 * cells, cells], -1)
        i, f, lam, o = gates.sigmoid().chunk(4, -1)
        past = f * (c + lam * (c_up - c)) if stable else f * c_up + lam * c
        c = (i * candidate.tanh() + past) * mask
        h = o * c.tanh()
        outputs.append(h)

    rows = torch.stack(outputs, 3).unbind(2)
    turned = torch.stack([row[:, :, r : r + width] for r, row in enumerate(rows)], 2)
    return torch.stack([_turn(y, d) for d, y in enumerate(turned)], 3)


def _turn(x: Tensor, direction: int) -> Tensor:
    return x.flip([axis for axis, bit in ((2, 1), (1, 2)) if direction & bit])


def _skew(x: Tensor) -> Tensor:
    """[direction, batch, height, width, n] to [diagonal, direction, batch, height, n]."""
    last = x.shape[2] - 1
    rows = [pad(row, (0, 0, r, last - r)) for r, row in enumerate(x.unbind(2))]
    return torch.stack(rows, 2).permute(3, 0, 1, 2, 4).contiguous()
