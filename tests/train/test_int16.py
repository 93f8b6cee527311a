"""Training in 16-bit integers, against torch's layers in double precision."""

import copy
import tomllib

import pytest
import torch

from satr.optical import _native
from satr.optical.spec import Spec
from satr.train.convolution import convolve, linear
from satr.train.kernels import PLAIN, Mode
from satr.train.lstm2d import lstm2d_native
from satr.train.lstm2d_reference import lstm2d_by_diagonals
from satr.train.network import Network
from tests.train.test_lstm2d import problem
from tests.train.test_network import ODD

pytestmark = pytest.mark.skipif("avx2" not in _native.instruction_sets(), reason="this CPU lacks AVX2")
INT16 = Mode(int16=True)


@pytest.fixture(autouse=True, params=["avx2", "avx512"])
def _each_kernel(request, monkeypatch):
    if request.param == "avx512" and not _native.has_vnni():
        pytest.skip("this CPU lacks VNNI")
    monkeypatch.setenv("SATR_ISA", request.param)


def with_gradients(y, leaves):
    pull = torch.randn(y.shape, generator=torch.Generator().manual_seed(1)).to(y.dtype)
    return [y, *torch.autograd.grad(y, leaves, pull)]


def assert_near(ours, theirs, share):
    for our, their in zip(ours, theirs, strict=True):
        assert (our - their).abs().max() < share * their.abs().max()


@pytest.mark.parametrize(
    "channels, outputs, kernel, stride, padding",
    [
        (1, 16, (4, 4), (2, 2), (1, 1)),
        (32, 48, (3, 3), (3, 1), (0, 1)),
        (16, 16, (3, 3), (1, 1), (1, 1)),
        (208, 112, (1, 1), (1, 1), (0, 0)),  # panels of unlike widths
        (5, 7, (2, 4), (1, 3), (1, 1)),
        (3, 20, (1, 1), (3, 2), (0, 0)),
    ],
)
def test_a_convolution_and_its_gradients(threads, channels, outputs, kernel, stride, padding):
    torch.manual_seed(0)
    layer = torch.nn.Conv2d(channels, outputs, kernel, stride, padding, bias=False)
    exact, x = copy.deepcopy(layer).double(), torch.randn(5, 6, 42, channels, requires_grad=True)
    ours = with_gradients(convolve(layer, x, INT16), [x, layer.weight])
    assert_near(ours, with_gradients(convolve(exact, x.double(), PLAIN), [x, exact.weight]), 1e-3)


@pytest.mark.parametrize("size", [1e-12, 1, 1e12])
@pytest.mark.parametrize("depth", [16, 4096])
def test_no_sum_overflows_though_all_its_terms_agree(size, depth):
    layer = torch.nn.Linear(depth, 3, bias=False)
    torch.nn.init.constant_(layer.weight, -2)
    x = torch.full((1, 3, depth), float(size))
    x[0, 1, 1:], x[0, 2] = 0, 0
    expected = [-2 * size * depth, -2 * size, 0]
    assert linear(layer, x, INT16)[0, :, 0].tolist() == pytest.approx(expected, rel=2e-3, abs=0)


@pytest.mark.parametrize("value", [torch.nan, torch.inf])
def test_a_value_that_has_diverged_is_not_rounded_away(value):
    x = torch.ones(1, 2, 16)
    x[0, 0, 3] = value
    assert linear(torch.nn.Linear(16, 1), x, INT16).isfinite().flatten().tolist() == [False, True]


@pytest.mark.parametrize("stable", [True, False])
@pytest.mark.parametrize(
    "shape", [([9, 1, 14, 0, 6, 14, 3], 5, 32, 16), ([2, 3], 27, 12, 10), ([23, 17, 30], 1, 80, 48)]
)
def test_a_2d_lstm_and_its_gradients(threads, stable, shape):
    x, widths, weight, bias = problem(*shape)
    leaves = [leaf.requires_grad_() for leaf in (x, weight, bias)]
    ours = lstm2d_native(x, widths, weight, bias, stable, INT16)
    theirs = lstm2d_by_diagonals(x.double(), widths, weight.double(), bias.double(), stable)
    assert_near(with_gradients(ours, leaves), with_gradients(theirs, leaves), 5e-3)


def test_a_network_of_odd_sizes_and_lines_of_unlike_widths():
    torch.manual_seed(0)
    network = Network(Spec.parse(tomllib.loads(ODD), "odd"), 4)
    images, widths = torch.rand(3, 10, 50), torch.tensor([50, 7, 31])
    results = (network(images, widths, mode=mode) for mode in (INT16, PLAIN))
    assert_near(*(with_gradients(y, list(network.parameters())) for y in results), 2e-2)
