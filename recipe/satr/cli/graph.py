"""satr graph"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, NEW_DIRECTORY, POSITIVE


@click.command()
@click.argument("lang", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@click.option(
    "--max-memory",
    type=POSITIVE,
    metavar="GB",
    help="Refuse a graph that needs more.  [default: what is free]",
)
def graph(lang: Path, output: Path, max_memory: float | None) -> None:
    """Build the decoding graph H∘L∘G from the lang directory LANG."""
    from satr.graph.lang import write_graph

    write_graph(lang, output, max_memory)
