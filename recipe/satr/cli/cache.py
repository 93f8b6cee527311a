"""satr cache"""

from pathlib import Path

import click

from satr.cli.options import COUNT, DIRECTORY, MODEL_OR_FILE, NEW_DIRECTORY


@click.command()
@click.argument("data", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@click.option(
    "--network",
    type=MODEL_OR_FILE,
    required=True,
    help="The network's TOML file, or the model that training will start from.",
)
@click.option("--nj", type=COUNT, default=1, help="Processes.")
def cache(data: Path, output: Path, network: Path, nj: int) -> None:
    """Prepare the images of the data directory DATA for training."""
    from satr.data.cache import write_cache
    from satr.optical.stored import spec_of

    write_cache(data, spec_of(network).image, output, nj)
