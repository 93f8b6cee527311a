"""satr recognize"""

import os
import sys
from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE


@click.command()
@click.argument("images", metavar="IMAGE...", nargs=-1, required=True)
@click.option("--model", type=DIRECTORY, required=True, help="A trained model, such as work/demo/exp/lstm.")
@click.option("--graph", type=DIRECTORY, help="A graph of that model.  [default: read greedily]")
@click.option("--lm", type=FILE, help="Rescore with this model, which has the graph's vocabulary.")
def recognize(images: tuple[str, ...], model: Path, graph: Path | None, lm: Path | None) -> None:
    """Print the path and the text of each line image, with a tab between them.

    An image that cannot be read is named on standard error, the rest are read, and the status is 1.
    """
    from satr.errors import SatrError
    from satr.recognizer import Recognizer

    if lm and not graph:
        raise click.UsageError("--lm needs --graph.")
    failed = False
    for path, result in Recognizer(model, graph, lm).read(images):
        if isinstance(result, SatrError):
            click.echo(str(result), err=True)
            failed = True
        else:
            # As bytes: the text is UTF-8 in any locale, and a path need not be.
            click.echo(os.fsencode(path) + b"\t" + result.encode())
    sys.exit(failed)
