"""satr labels"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, NEW_FILE


@click.command()
@click.argument("data", type=DIRECTORY)
@click.argument("output", type=NEW_FILE)
@click.option("--space", type=bool, default=True, help="Whether the space between words is a label.")
def labels(data: Path, output: Path, space: bool) -> None:
    """List the labels that spell the text of the data directory DATA."""
    from satr.data.datadir import read_data_dir
    from satr.script.labelset import LabelSet

    found = LabelSet.from_texts((line.text for line in read_data_dir(data)), space)
    found.write(output)
    click.echo(f"{output}: {len(found)} labels, with the blank.", err=True)
