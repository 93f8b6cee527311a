"""satr index"""

import sys
from pathlib import Path
from typing import Any

import click

from satr.cli.options import DIRECTORY, MODEL, NEW_FILE
from satr.cli.page_options import page_options


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1)
@click.option(
    "-o", "--output", metavar="INDEX", type=NEW_FILE, required=True, help="The index to make, or to add to."
)
@click.option(
    "--model",
    type=MODEL,
    help="A bundle, a shipped one's name, or a model directory.  [default: by each line's language]",
)
@page_options
@click.option(
    "--data", type=DIRECTORY, help="A decode directory's lines.  [default: its set in the work directory]"
)
@click.option("--prune", is_flag=True, help="Also remove from the index the files that no longer exist.")
def index(inputs: tuple[str, ...], output: Path, **options: Any) -> None:
    """Index whatever `satr recognize` reads, or decode directories, for `satr search`.

    Only what is new or changed is read. What cannot be read is named on standard error, the rest is indexed,
    and the status is 1.
    """
    from satr.index import Added
    from satr.index.adding import add_inputs

    if not inputs and not (options["prune"] and output.exists()):
        raise click.UsageError("Give an INPUT, or --prune and an index that exists.")
    added = Added()
    for error in add_inputs(output, added, inputs, **options):
        click.echo(str(error), err=True)
        added.errors.append(error)
    summary = f"{output}: added {added.lines:,} line(s) from {added.files:,} file(s)"
    summary += f"; {added.unchanged:,} file(s) were there already" * bool(added.unchanged)
    summary += f"; removed {added.removed:,} file(s)" * bool(added.removed)
    click.echo(f"{summary}.", err=True)
    sys.exit(bool(added.errors))
