import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from satr.base.errors import SatrError
from satr.optical import _native
from satr.optical.reader import NetworkReader
from satr.optical.spec import Reading, Spec
from satr.optical.stored import StoredModel
from satr.script.labelset import LabelSet
from satr.train.model import OpticalModel
from satr.train.network import Network, _dropout

NETWORKS = Path(__file__).parents[2] / "conf/networks"
ODD = """
layers = [
  { kind = "conv", channels = 5, kernel = [2, 4], stride = [1, 3] },
  { kind = "conv", channels = 5, kernel = [1, 2] },
  { kind = "conv", channels = 7, kernel = [1, 1], stride = [3, 2] },
  { kind = "lstm2d", cells = 3 },
]
image.height = 10
"""
NORMALISED = ODD + "input.normalised_height = 7"


@pytest.mark.parametrize(
    "spec",
    [
        *map(Spec.read, sorted(NETWORKS.iterdir())),
        *(Spec.parse(tomllib.loads(x), "") for x in (ODD, NORMALISED)),
    ],
    ids=[*sorted(path.stem for path in NETWORKS.iterdir()), "odd", "normalised"],
)
def test_a_lines_result_does_not_depend_on_its_batch(spec, dtype, threads, tmp_path):
    spec = replace(spec, reading=Reading("float32"))
    torch.manual_seed(0)
    labels, random = LabelSet.from_texts(["abc"]), np.random.default_rng(0)
    network = Network(spec, len(labels))
    for name, tensor in network.state_dict().items():
        if name.endswith(("bias", "mean")):  # or padding would give zeros by itself
            tensor.normal_(0, 0.3)
    network.pixel_deviation.fill_(100)
    images = [random.integers(256, size=(spec.image.height, w), dtype=np.uint8) for w in (131, 0, 1, 64, 77)]
    OpticalModel(spec, labels, network.eval()).save(tmp_path)
    model = NetworkReader.on_cpu(StoredModel.load(tmp_path), torch.get_num_threads())
    for image, frames in zip(images, model.log_posteriors(images), strict=True):
        assert len(frames) == network.frames(image.shape[1])
        np.testing.assert_equal(frames, next(model.log_posteriors([image])))
        if image.size:
            seen = torch.from_numpy(spec.input.of(image))
            unfolded = network(seen[None], torch.tensor([image.shape[1]]))[0, : len(frames)]
            np.testing.assert_allclose(frames, unfolded.detach(), atol=2e-5)


def test_reading_follows_the_weights_and_fills_whole_columns():
    spec, labels = Spec.parse(tomllib.loads(ODD + "reading.whole_columns = true"), ""), LabelSet(["a"])
    model, image = OpticalModel(spec, labels, Network(spec, 2)), np.full((10, 13), 9, np.uint8)
    model.network.pixel_mean.fill_(5)
    first, filled = model.log_posteriors([image, np.pad(image, ((0, 0), (0, 5)))])
    np.testing.assert_equal(first, filled)
    torch.nn.init.zeros_(model.network.output.weight)
    torch.nn.init.zeros_(model.network.output.bias)
    np.testing.assert_allclose(np.exp(next(model.log_posteriors([image]))), 0.5)


def test_a_stretched_line_reads_as_a_wider_one():
    plain, stretched = (Spec.parse(tomllib.loads(ODD + more), "") for more in ("", "reading.stretch = 1.5"))
    network, labels = Network(plain, 2), LabelSet(["a"])
    stripes = np.tile(np.arange(10, dtype=np.uint8)[:, None], 60)
    np.testing.assert_equal(
        next(OpticalModel(stretched, labels, network).log_posteriors([stripes[:, :40]])),
        next(OpticalModel(plain, labels, network).log_posteriors([stripes])),
    )


def test_the_papers_network_has_the_weights_counted_on_paper():
    torch.manual_seed(0)
    weights = torch.cat([p.flatten() for p in Network(Spec.read(NETWORKS / "graves.toml"), 121).parameters()])
    lstms = sum(4 * (inputs + 2 * cells + 1) * 5 * cells for inputs, cells in [(12, 2), (6, 10), (20, 50)])
    assert len(weights) == lstms + 12 * 8 * 6 + 8 * 40 * 20 + 201 * 121
    assert (weights.mean().item(), weights.std().item()) == pytest.approx((0, 0.1), abs=1e-3)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n\nlayers = 3x", "line 3"),
        ("[image]", "no list of layers"),
        ('layers = [{ kind = "gru" }]', "layer 1: needs a kind"),
        ('layers = [{ kind = "conv" }]', '"channels" is missing'),
        ('layers = [{ kind = "conv", channels = 0 }]', "from 1 up"),
        ('layers = [{ kind = "blocks", stride = 2 }]', "height, width"),
        ('layers = [{ kind = "lstm2d", cells = 2, cel = "classic" }]', '"cel" is unknown'),
        (ODD + 'training.optimiser = "adam"', "one of muon, adamw, sgd"),
        (ODD + "output.dropout = 1.5", "below 1"),
        (ODD + "reading.stretch = 0", "from 1 to 2"),
        (ODD + "training.first_stretch = 0.4", "from 0.5 to 2"),
    ],
)
def test_a_wrong_spec_is_explained(tmp_path, text, message):
    (tmp_path / "n.toml").write_text(text)
    with pytest.raises(SatrError, match=message):
        Spec.read(tmp_path / "n.toml")


def test_a_spec_saved_by_notepad_is_read(tmp_path):
    (tmp_path / "n.toml").write_text(ODD, "utf-16", newline="\r\n")
    assert Spec.read(tmp_path / "n.toml") == Spec.parse(tomllib.loads(ODD), "odd")


def test_the_warp_is_torchs_bilinear_sampling():
    random = np.random.default_rng(0)
    source, target = random.integers(256, size=(9, 30), dtype=np.uint8), np.zeros((12, 41), np.uint8)
    mesh = (random.random((2, 3, 5)) * [[[36]], [[14]]] - 3).astype(np.float32)
    _native.warp(source, mesh[0], mesh[1], np.arange(256, dtype=np.uint8), target)

    places = torch.nn.functional.interpolate(
        torch.tensor(mesh)[None], (12, 41), mode="bilinear", align_corners=True
    )
    grid = places.permute(0, 2, 3, 1) / torch.tensor([29, 8]) * 2 - 1
    expected = torch.nn.functional.grid_sample(
        torch.tensor(source)[None, None].float(), grid, align_corners=True
    )
    np.testing.assert_allclose(target, expected[0, 0], atol=1.5)


def test_dropout_hits_every_place_at_its_rate_and_keeps_the_mean():
    torch.manual_seed(0)
    results = torch.stack([_dropout(torch.ones(5, 40), 0.25, True) for _ in range(2000)]).flatten(1)
    assert results.unique().tolist() == pytest.approx([0, 4 / 3])
    assert results.mean(0).tolist() == pytest.approx([1] * 200, abs=0.06)
    assert (results.T.corrcoef() - torch.eye(200)).abs().max() < 0.12
