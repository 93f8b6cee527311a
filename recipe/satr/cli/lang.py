"""satr lang"""

from pathlib import Path

import click

from satr.cli.options import FILE, NEW_DIRECTORY, encoding_option


@click.command()
@click.argument("labels", type=FILE)
@click.argument("lm", type=click.Path(exists=True, path_type=Path))
@click.argument("output", type=NEW_DIRECTORY)
@click.option("--names", is_flag=True, help="LM is a list of names, or a data directory; G takes one name.")
@encoding_option
def lang(labels: Path, lm: Path, output: Path, names: bool, encoding: str | None) -> None:
    """Make L and G for a model's labels.txt, from the ARPA file LM."""
    from satr.graph.lang import write_lang, write_names_lang
    from satr.script.labelset import LabelSet

    if names:
        write_names_lang(LabelSet.read(labels), lm, output, encoding)
    else:
        write_lang(LabelSet.read(labels), lm, output)
