"""Reading in integers, against float32, which tests/train compares with torch."""

import tomllib
from dataclasses import replace

import numpy as np
import pytest

from satr.bundle.shipped import shipped_path
from satr.optical import _native
from satr.optical.int8 import Int8Network, reads_in_int8
from satr.optical.reader import NetworkReader
from satr.optical.spec import Spec
from satr.optical.stored import StoredModel, _shapes
from satr.script.labelset import LabelSet

pytestmark = pytest.mark.skipif("avx2" not in _native.instruction_sets(), reason="the kernels need AVX2")

# Kernels of even, odd and single size, a residual convolution, and LSTMs over several rows and over one.
LAYERS = """
layers = [
  { kind = "conv", channels = 16, kernel = [2, 5], stride = [1, 3] },
  { kind = "conv", channels = 16, kernel = [1, 2] },
  { kind = "conv", channels = 48, kernel = [1, 1], stride = [1, 2] },
  { kind = "lstm2d", cells = 16 },
  { kind = "conv", channels = 32, stride = [%d, 1] },
  { kind = "lstm2d", cells = 48 },
]
image.height = 7
output.rows = "%s"
reading.precision = "int8"
"""


@pytest.fixture(autouse=True)
def _best_instruction_set(monkeypatch):
    monkeypatch.delenv("SATR_ISA", raising=False)


def random_model(description):
    spec, labels, random = (
        Spec.parse(tomllib.loads(description), ""),
        LabelSet(["a", "b"]),
        np.random.default_rng(0),
    )
    weights = {}
    for name, shape in _shapes(spec, len(labels)):
        inputs = shape[1] if name.endswith("lstm.weight") else np.prod(shape[1:]) if len(shape) > 1 else 10
        mean = 1.5 if name.endswith(("norm.weight", "running_var")) else 0
        weights[name] = np.array(random.normal(mean, inputs**-0.5, shape), np.float32)
    weights["pixel_mean"][...], weights["pixel_deviation"][...] = 60, 100
    return StoredModel(spec, labels, weights)


def in_float32(model, images):
    spec = replace(model.spec, reading=replace(model.spec.reading, precision="float32"))
    return list(NetworkReader.on_cpu(replace(model, spec=spec)).log_posteriors(images))


def random_images(height, widths):
    random = np.random.default_rng(1)
    return [random.integers(256, size=(height, width), dtype=np.uint8) for width in widths]


@pytest.mark.parametrize("settings", [(7, "concatenate"), (3, "concatenate"), (3, "sum")])
def test_it_agrees_with_float32(settings):
    model, images = random_model(LAYERS % settings), random_images(7, (400, 0, 1, 5, 6, 7, 36, 77))
    reader = NetworkReader.on_cpu(model)
    assert isinstance(reader.network, Int8Network)
    for ours, exact in zip(reader.log_posteriors(images), in_float32(model, images), strict=True):
        np.testing.assert_allclose(ours, exact, atol=0.01 + 0.02 * abs(exact).max(initial=0))


def test_no_sum_overflows_with_all_inputs_at_their_highest_and_all_weights_of_one_sign():
    model, image = random_model(LAYERS % (7, "concatenate")), np.full((7, 90), 255, np.uint8)
    for name, weight in model.weights.items():
        if name.endswith("lstm.weight"):
            weight[...] = 0.002
        elif weight.ndim > 1 and name != "output.weight":
            weight[...] = 1 / weight[0].size
        elif ".norm." in name:
            weight[...] = name.endswith(("weight", "running_var"))
    (ours,), (exact,) = NetworkReader.on_cpu(model).log_posteriors([image]), in_float32(model, [image])
    np.testing.assert_allclose(ours, exact, rtol=0.02, atol=0.02)


def test_a_line_has_the_same_scores_beside_any_others_and_in_any_thread():
    model, images = StoredModel.load(shipped_path("urdu")), random_images(48, (300, 9, 0, 64, 150) * 3)
    alone = [next(NetworkReader.on_cpu(model, 1).log_posteriors([image])) for image in images[:5]]
    np.testing.assert_equal(list(NetworkReader.on_cpu(model, 3).log_posteriors(images))[:5], alone)


@pytest.mark.skipif("avx512" not in _native.instruction_sets(), reason="this CPU has only AVX2")
def test_avx512_gives_the_very_scores_of_avx2(monkeypatch):
    for model in random_model(LAYERS % (3, "sum")), StoredModel.load(shipped_path("urdu")):
        images, scores = random_images(model.spec.image.height, (1, 9, 20, 29, 37, 44, 51, 300)), []
        for name in "avx2", "avx512":
            monkeypatch.setenv("SATR_ISA", name)
            scores.append(list(NetworkReader.on_cpu(model).log_posteriors(images)))
        np.testing.assert_equal(*scores)


@pytest.mark.parametrize(
    "change",
    [("int8", "float32"), ("cells = 16", "cells = 10"), ("cells = 16", 'cells = 16, cell = "classic"')],
)
def test_other_networks_and_the_portable_kernels_read_in_float32(change, monkeypatch):
    description = LAYERS % (3, "sum")
    assert not reads_in_int8(random_model(description.replace(*change)).spec)
    assert reads_in_int8(spec := random_model(description.replace("int8", "bfloat16")).spec)
    monkeypatch.setenv("SATR_ISA", "portable")
    assert not reads_in_int8(spec)
