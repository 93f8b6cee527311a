"""satr lang"""

from pathlib import Path

import click

from satr.cli.options import FILE, NEW_DIRECTORY


@click.command()
@click.argument("labels", type=FILE)
@click.argument("lm", type=FILE)
@click.argument("output", type=NEW_DIRECTORY)
def lang(labels: Path, lm: Path, output: Path) -> None:
    """Make L and G for a model's labels.txt, from the ARPA file LM."""
    from satr.graph.lang import write_lang
    from satr.script.labelset import LabelSet

    write_lang(LabelSet.read(labels), lm, output)
