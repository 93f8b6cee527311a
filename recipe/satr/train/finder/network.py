"""The finder's network in torch, and its loss."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from satr.base.arrays import Arrays
from satr.layout import network
from satr.layout.network import BLOCK, CELL, COARSE_MAPS, FINE_MAPS, LAYERS, Values
from satr.train.batch_norm import batch_norm


class TrainableNetwork(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.convs = nn.ModuleDict(
            {
                name: nn.Conv2d(layer.inputs, layer.outputs, layer.kernel, bias=name == "output")
                for name, layer in LAYERS.items()
            }
        )
        self.norms = nn.ModuleDict(
            {
                name: nn.BatchNorm2d(layer.outputs, momentum=0.03)
                for name, layer in LAYERS.items()
                if name != "output"
            }
        )

    def forward(self, blocks: Tensor) -> Tensor:
        """Both are [crop, row, column, channel]."""
        return network.forward(blocks, self._layer, _add_enlarged)

    def _layer(self, name: str, x: Tensor, residual: Tensor | None) -> Tensor:
        layer, conv = LAYERS[name], self.convs[name]
        weight = conv.get_parameter("weight").to(x.dtype, memory_format=torch.channels_last)
        y = functional.conv2d(x.permute(0, 3, 1, 2), weight, None, layer.stride, layer.kernel // 2).permute(
            0, 2, 3, 1
        )
        if name == "output":
            return y.float() + conv.get_parameter("bias")
        norm = self.norms[name]
        assert isinstance(norm, nn.BatchNorm2d)
        y = batch_norm(norm, y, relu=True)
        return y if residual is None else y + residual

    def folded(self) -> Arrays:
        """The weights as satr.layout.network takes them, which do the work of batch norm too."""
        state = self.state_dict()
        arrays: dict[str, Values] = {}
        for name in LAYERS:
            weight = state[f"convs.{name}.weight"].permute(2, 3, 1, 0)
            if name in self.norms:
                gain, bias, mean, variance = (
                    state[f"norms.{name}.{part}"]
                    for part in ("weight", "bias", "running_mean", "running_var")
                )
                scale = gain / (variance + 1e-5).sqrt()
                weight, bias = weight * scale, bias - scale * mean
            else:
                bias = state[f"convs.{name}.bias"]
            arrays |= {f"{name}.weight": weight.numpy(), f"{name}.bias": bias.numpy()}
        return arrays

    @torch.no_grad()
    def unfold(self, arrays: Arrays, blocks: Tensor) -> None:
        """Take the weights of a stored network. Batch norm starts as no change on `blocks`."""
        state = self.state_dict()

        def layer(name: str, x: Tensor, residual: Tensor | None) -> Tensor:
            weight = state[f"convs.{name}.weight"].copy_(
                torch.tensor(arrays[f"{name}.weight"]).permute(3, 2, 0, 1)
            )
            bias, shape = torch.tensor(arrays[f"{name}.bias"]).float(), LAYERS[name]
            y = functional.conv2d(x.permute(0, 3, 1, 2), weight, None, shape.stride, shape.kernel // 2)
            if name in self.norms:
                variance, mean = torch.var_mean(y, (0, 2, 3))
                parts = {
                    "weight": (variance + 1e-5).sqrt(),
                    "bias": mean + bias,
                    "running_mean": mean,
                    "running_var": variance,
                }
                for part, value in parts.items():
                    state[f"norms.{name}.{part}"].copy_(value)
            else:
                state[f"convs.{name}.bias"].copy_(bias)
            y = (y.permute(0, 2, 3, 1) + bias).relu()
            return y if residual is None else y + residual

        network.forward(blocks, layer, _add_enlarged)


def _add_enlarged(fine: Tensor, coarse: Tensor) -> Tensor:
    return fine + functional.interpolate(coarse.permute(0, 3, 1, 2), scale_factor=2).permute(0, 2, 3, 1)


def losses(outputs: Tensor, fine: Tensor, coarse: Tensor) -> dict[str, Tensor]:
    """Each is weighted, so that their sum is what training lowers. Targets are [crop, map, row, column]."""
    side = BLOCK // CELL
    maps = outputs.permute(0, 3, 1, 2)[:, : FINE_MAPS * side**2 + COARSE_MAPS].contiguous()
    by_cell, size, angle, way = maps.split([FINE_MAPS * side**2, 1, 2, 2], 1)
    core, ink, shift = by_cell.split([side**2, side**2, 2 * side**2], 1)
    true_core, is_ink, true_shift, core_weight = functional.pixel_unshuffle(fine, side).split(
        [side**2, side**2, 2 * side**2, side**2], 1
    )
    true_size, true_angle, true_way, on_line, knows_up = coarse.split([1, 2, 2, 1, 1], 1)

    def mean(errors: Tensor, weights: Tensor) -> Tensor:
        return (errors * weights).sum() / (weights.sum() + 100)

    def error(given: Tensor, true: Tensor, beta: float) -> Tensor:
        return functional.smooth_l1_loss(given, true, reduction="none", beta=beta)

    return {
        "core": 4 * functional.binary_cross_entropy_with_logits(core, true_core, core_weight),
        "ink": functional.binary_cross_entropy_with_logits(ink, is_ink),
        "shift": 4 * mean(error(shift, true_shift, 0.1), is_ink.repeat(1, 2, 1, 1)),
        "size": 0.5 * mean(error(size, true_size, 0.1), on_line),
        "angle": 0.4 * mean(error(angle, true_angle, 0.2), on_line),
        "up": 0.1 * mean((way - true_way) ** 2, knows_up),
    }
