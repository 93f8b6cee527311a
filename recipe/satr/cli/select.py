"""satr select"""

from pathlib import Path

import click

from satr.cli.options import FILE


@click.command()
@click.argument("ref", type=FILE)
@click.argument("hyps", metavar="HYP...", type=FILE, nargs=-1, required=True)
@click.option("--measure", type=click.Choice(["wer", "cer"]), default="wer", help="The errors that count.")
def select(ref: Path, hyps: tuple[Path, ...], measure: str) -> None:
    """Print each HYP that is not clearly worse than the best.

    Clearly worse is a fifth more errors, with a probability of 95% that the best is better.
    """
    from satr.scoring.selection import not_clearly_worse
    from satr.scoring.transcripts import read_references, score_file

    references = read_references(ref)
    errors = {
        str(hyp): [
            line.words if measure == "wer" else line.characters for line in score_file(references, hyp)
        ]
        for hyp in hyps
    }
    for name in not_clearly_worse(errors, measure):
        click.echo(name)
