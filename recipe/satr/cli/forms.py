"""satr forms"""

from pathlib import Path

import click

from satr.cli.options import FILE, NEW_FILE


@click.command()
@click.argument("label_list", type=FILE)
@click.argument("output", type=NEW_FILE)
def forms(label_list: Path, output: Path) -> None:
    """Give the letters of another network their joining forms, as labels for `satr lang`."""
    from satr.base.errors import SatrError
    from satr.decode.external import read_label_list, with_forms

    if output.exists() and output.samefile(label_list):
        raise SatrError(output, "is the list to read, which satr decode needs too.", "Name a new file.")
    labels = with_forms(read_label_list(label_list))
    labels.write(output)
    click.echo(f"{output}: {len(labels)} labels, with the blank.", err=True)
