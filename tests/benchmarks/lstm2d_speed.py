"""The native 2D-LSTM against the torch version by diagonals, forward and backward, on a network's layers.

Usage: python tests/benchmarks/lstm2d_speed.py [NETWORK.toml]

A batch is 16 lines of 768 pixels. The torch version is given the better of float32 and bfloat16.
"""

import sys
import time
from pathlib import Path

import torch

from satr.optical import _native
from satr.optical.spec import Spec
from satr.train.lstm2d import Lstm2d, has_fast_bfloat16, instruction_set, lstm2d_native
from satr.train.lstm2d_reference import lstm2d_by_diagonals
from satr.train.network import Network

spec = Spec.read(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[2] / "conf/networks/lstm.toml")
_native.keep_freed_memory()
network, calls = Network(spec, 100), []
for module in network.modules():
    if isinstance(module, Lstm2d):
        module.register_forward_pre_hook(lambda layer, inputs: calls.append((layer, *inputs)))
network(torch.rand(16, spec.input_height, 768), torch.full((16,), 768))


def seconds(run, dtype, layer, x, widths):
    x = x.detach().to(dtype).contiguous().requires_grad_()
    times = []
    for _ in range(8):
        started = time.perf_counter()
        cast = dtype if run is lstm2d_by_diagonals else torch.float32
        y = run(x, widths, layer.weight.to(cast), layer.bias.to(cast), layer.stable)
        y.backward(y.detach())
        times.append(time.perf_counter() - started)
    return min(times)


dtypes = [torch.float32, torch.bfloat16] if has_fast_bfloat16() else [torch.float32]
print(f"{instruction_set()}, {torch.get_num_threads()} threads; milliseconds, in {dtypes}")
sums = torch.zeros(1 + len(dtypes))
for call in calls:
    theirs = [1000 * seconds(lstm2d_by_diagonals, dtype, *call) for dtype in dtypes]
    ours = [1000 * seconds(lstm2d_native, dtype, *call) for dtype in dtypes]
    sums += torch.tensor([min(theirs), *ours])
    shown = [", ".join(f"{ms:.1f}" for ms in times) for times in (theirs, ours)]
    print(f"{list(call[1].shape)}: torch {shown[0]}; native {shown[1]}; {min(theirs) / min(ours):.1f} times")
for dtype, ours in zip(dtypes, sums[1:], strict=True):
    print(f"All layers, native in {dtype}: {sums[0] / ours:.1f} times as fast.")
