"""Starting from another model, which may have other layers and other labels."""

import logging
from dataclasses import replace

import torch

from satr.base.errors import SatrError
from satr.data.cache import LineCache
from satr.optical.spec import Spec
from satr.script.shapes import nearest_label
from satr.train.model import OpticalModel
from satr.train.network import Network

logger = logging.getLogger(__name__)

_HEAD_START = 1.0  # in nats: that of a known label over a new one which starts as its copy


def spec_to_continue(initial: OpticalModel, spec: Spec, lines: LineCache) -> Spec:
    """`spec`, for lines prepared as these, and with the layers of `initial` if its own differ."""
    theirs = initial.spec
    if lines.preparation.height != theirs.image.height:
        cause = (
            f"its lines are {lines.preparation.height} high, and --init-model reads {theirs.image.height}."
        )
        raise SatrError(lines.path, cause, "Make the cache again, with that model in place of the network.")
    spec = replace(spec, image=lines.preparation)
    with torch.random.fork_rng([]):
        ours = Network(spec, len(initial.labels))
    if _layout(ours) == _layout(initial.network) and spec.input == theirs.input:
        return spec
    logger.info("The model to start from has other layers or another [input], so both are taken from it.")
    return replace(spec, input=theirs.input, layers=theirs.layers, output=theirs.output)


def _layout(network: Network) -> object:
    return network.strides, {name: tensor.shape for name, tensor in network.state_dict().items()}


def start_from(initial: OpticalModel, model: OpticalModel) -> None:
    """Copy all weights. A label that `initial` lacks takes those of the nearest shape, or keeps its own."""
    theirs, ours = initial.network.state_dict(), model.network.state_dict()
    known, outputs = initial.labels.index, ("output.weight", "output.bias")
    for k, label in enumerate(model.labels.labels):
        if source := label if label in known else nearest_label(label, known):
            for name in outputs:
                ours[name][k] = theirs[name][known[source]]
            if source != label and source in model.labels.index:
                ours["output.bias"][k] -= _HEAD_START
    model.network.load_state_dict(theirs | {name: ours[name] for name in outputs})
