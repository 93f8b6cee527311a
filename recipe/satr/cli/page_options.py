"""The options of the commands that take pages."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from satr.cli.options import DIRECTORY

layout_option = click.option(
    "--layout",
    type=click.Choice(["auto", "line", "page"]),
    default="auto",
    help="Whether each image is one line, or a page whose lines are to be found.",
)
upright_option = click.option(
    "--upright", is_flag=True, help="The writing is the right way up, so try it no other way."
)
finder_option = click.option(
    "--finder", type=DIRECTORY, help="From `satr train-finder`.  [default: the shipped line finder]"
)
pictures_option = click.option(
    "--pictures",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    help="Also draw each page with its lines numbered, into this folder.",
)


def page_options(command: Callable[..., Any]) -> Callable[..., Any]:
    return layout_option(upright_option(finder_option(command)))
