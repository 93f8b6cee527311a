"""The options of the commands that search."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import click

from satr.cli.options import COUNT, POSITIVE
from satr.lattice.settings import Beams, Weights

F = TypeVar("F", bound=Callable[..., Any])


def beam_options(command: F) -> F:
    for option in (
        click.option(
            "--max-active", type=COUNT, default=Beams.max_active, help="The most states in a frame."
        ),
        click.option("--lattice-beam", type=click.FloatRange(0), default=Beams.lattice_beam),
        click.option("--beam", type=POSITIVE, default=Beams.beam, help="In the optical model's nats."),
    ):
        command = option(command)
    return command


def weight_options(command: F) -> F:
    """These have no defaults of their own: see `overridden`."""
    for option in (
        click.option("--alpha", type=click.FloatRange(0, 1), help="The exponent of the priors."),
        click.option("--penalty", type=click.FloatRange(-100, 100), help="The cost of each token."),
        click.option("--lm-weight", type=click.FloatRange(0, 100), help="The weight of graph costs."),
    ):
        command = option(command)
    return command


def overridden(weights: Weights, **given: Any) -> Weights:
    return replace(weights, **{name: value for name, value in given.items() if value is not None})
