"""satr train-finder"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE, NEW_DIRECTORY, POSITIVE


@click.command()
@click.argument("finder", type=NEW_DIRECTORY)
@click.argument("pages", nargs=-1, type=click.Path(exists=True, path_type=Path))
@click.option(
    "--minutes", type=POSITIVE, default=10, help="Fit the whole learning-rate schedule into this time."
)
@click.option(
    "--learning-rate", type=POSITIVE, default=0.001, help="At its peak. From scratch, 0.005 is better."
)
@click.option(
    "--lines", type=DIRECTORY, multiple=True, help="A data directory whose lines go onto synthetic pages."
)
@click.option("--blank", type=FILE, multiple=True, help="An image of paper or a cover, with no writing.")
@click.option("--init-model", type=DIRECTORY, help="Start from this finder.  [default: the shipped one]")
@click.option("--from-scratch", is_flag=True, help="Start from random weights.")
@click.option(
    "--credit", multiple=True, help="A source of the data, and its licence, to store with the weights."
)
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1)
def train_finder(
    finder: Path,
    pages: tuple[Path, ...],
    minutes: float,
    learning_rate: float,
    lines: tuple[Path, ...],
    blank: tuple[Path, ...],
    init_model: Path | None,
    from_scratch: bool,
    credit: tuple[str, ...],
    seed: int,
) -> None:
    """Train a line finder on folders of PAGE or ALTO files, beside synthetic pages.

    It is written to the directory FINDER. A run that was stopped goes on from its last checkpoint.
    """
    from satr.layout.network import SHIPPED
    from satr.train.finder.trainer import Run, train

    if from_scratch and init_model:
        raise click.UsageError("Give either --init-model or --from-scratch.")
    start = None if from_scratch else init_model or SHIPPED
    if start and start.resolve() == finder.resolve():
        raise click.UsageError("The finder to start from would be overwritten. Train into another directory.")
    train(Run(pages, lines, blank, minutes, learning_rate, seed, start, credit), finder)
