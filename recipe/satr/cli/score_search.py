"""satr score-search"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE, encoding_option


@click.command("score-search")
@click.argument("ref", type=FILE, required=False)
@click.argument("index", type=FILE, required=False)
@click.option(
    "--queries", type=FILE, help="A query on each line.  [default: REF's words of three letters or more]"
)
@encoding_option
@click.option(
    "--work-dir", type=DIRECTORY, help="In place of REF and INDEX: calibrate on its dev, and score its sets."
)
@click.option(
    "--system", type=DIRECTORY, help="With --work-dir, a decode directory of dev.  [default: the best]"
)
@click.option("--sets", metavar="NAMES", default="", help="With --work-dir.  [default: all that were scored]")
def score_search(
    ref: Path | None,
    index: Path | None,
    queries: Path | None,
    encoding: str | None,
    work_dir: Path | None,
    system: Path | None,
    sets: str,
) -> None:
    """Score search in an index, and in its best paths alone: average precision and term-weighted value.

    REF holds the name and the text of each line that INDEX was made of.
    """
    from satr.base.textfile import read_lines
    from satr.index.evaluation import evaluate

    if not (index and not (work_dir or system or sets)) and not (work_dir and not ref):
        raise click.UsageError(
            "Give either REF and INDEX, or --work-dir DIR. --system and --sets go with the latter."
        )
    asked = [line for _, line in read_lines(queries, encoding)] if queries else None
    if work_dir:
        from satr.index.recipe import score_work_dir

        click.echo(score_work_dir(work_dir, system, sets.split(), asked), nl=False)
    elif ref and index:
        click.echo(evaluate(ref, index, asked, encoding))
