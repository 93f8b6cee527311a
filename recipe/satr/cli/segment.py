"""satr segment"""

import sys
from pathlib import Path
from typing import Any

import click

from satr.cli.options import MODEL
from satr.cli.page_options import page_options, pictures_option


@click.command()
@click.argument("images", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    metavar="DIR",
    type=click.Path(file_okay=False, path_type=Path),
    required=True,
    help="The folder for the PAGE files.",
)
@click.option("--model", type=MODEL, help="Its network tells which way is up.  [default: arabic]")
@page_options
@pictures_option
def segment(
    images: tuple[str, ...],
    output: Path,
    model: Path | None,
    finder: Path | None,
    pictures: Path | None,
    **how: Any,
) -> None:
    """Find the lines of images and PDFs, and write a PAGE file for each page.

    It has a baseline and an outline for each line, in reading order. What cannot be read is named on standard
    error, the rest is written, and the status is 1.
    """
    from satr.base.errors import SatrError
    from satr.bundle.shipped import ARABIC, shipped_path
    from satr.recognizer import Recognizer
    from satr.recognizer.batch import unread
    from satr.recognizer.inputs import find_inputs
    from satr.recognizer.outputs import Pictures, Writer, XmlFiles, write_all
    from satr.recognizer.targets import require_no_input

    inputs = list(find_inputs(images))
    writers: list[Writer] = [XmlFiles(inputs, output, "page", with_text=False)]
    writers += [Pictures(inputs, pictures)] if pictures else []
    targets = [file for writer in writers for file in writer.files()]
    require_no_input(targets, inputs, filter(None, (model, finder)))

    recognizer, failed = Recognizer(model or shipped_path(ARABIC), greedy=True, finder=finder), False
    for sheet in recognizer.score_sheets(inputs, **how):
        for error in [sheet] if isinstance(sheet, SatrError) else write_all(writers, unread(sheet)):
            click.echo(str(error), err=True)
            failed = True
    sys.exit(failed)
