"""satr adapt: teach a bundle a new hand."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from satr.cli.options import NEW_DIRECTORY, POSITIVE, encoding_option
from satr.cli.page_options import page_options

if TYPE_CHECKING:
    from satr.recognizer.segmenting import Layout


@click.command()
@click.argument("inputs", metavar="INPUT...", nargs=-1, required=True)
@click.option("-o", "--output", metavar="BUNDLE", type=NEW_DIRECTORY, required=True, help="The new bundle.")
@click.option(
    "--minutes", metavar="N", type=POSITIVE, required=True, help="The whole run fits into this time."
)
@click.option(
    "--model",
    metavar="NAME_OR_DIR",
    help="The bundle or model to start from.  [default: the shipped one for the inputs' language]",
)
@click.option(
    "--extra-text",
    type=click.Path(exists=True, path_type=Path),
    multiple=True,
    help="A file or folder of text like that of the inputs, for the language model. It may be repeated.",
)
@click.option(
    "--transcripts/--no-transcripts", default=True, help="Whether to use those that the inputs have."
)
@click.option("--credit", multiple=True, help="Whom the new data is from. It may be repeated.")
@click.option("--licence", multiple=True, help="The terms of the new data. It may be repeated.")
@click.option("--seed", type=click.IntRange(0, 2**31), default=1, help="For all that is random.")
@encoding_option
@page_options
def adapt(
    inputs: tuple[str, ...],
    output: Path,
    minutes: float,
    model: str | None,
    extra_text: tuple[Path, ...],
    transcripts: bool,
    credit: tuple[str, ...],
    licence: tuple[str, ...],
    seed: int,
    encoding: str | None,
    layout: "Layout",
    upright: bool,
    finder: Path | None,
) -> None:
    """Learn a new hand from lines or pages, with or without transcripts.

    An INPUT is whatever `satr recognize` takes, or a list of images and their transcripts. Lines that have
    no transcript are read, and the surest readings are learnt from. The same command goes on after a kill.
    """
    from satr import adaptation

    adaptation.adapt(
        inputs,
        output,
        minutes=minutes,
        model=model,
        extra_text=extra_text,
        transcripts=transcripts,
        credits=credit,
        licences=licence,
        encoding=encoding,
        seed=seed,
        layout=layout,
        upright=upright,
        finder=finder,
    )
