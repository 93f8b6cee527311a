"""satr cache"""

from pathlib import Path

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, NEW_DIRECTORY


@click.command()
@click.argument("data", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@click.option("--network", type=FILE, required=True, help="The network's TOML file.")
@click.option("--nj", type=COUNT, default=1, help="Processes.")
def cache(data: Path, output: Path, network: Path, nj: int) -> None:
    """Prepare the images of the data directory DATA for training."""
    from satr.corpus.cache import write_cache
    from satr.optical.spec import Spec

    write_cache(data, Spec.read(network).image, output, nj)
