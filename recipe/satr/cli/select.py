"""satr select"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE


@click.command()
@click.argument("ref", type=FILE)
@click.argument("models", type=DIRECTORY, nargs=-1, required=True)
def select(ref: Path, models: tuple[Path, ...]) -> None:
    """Print the MODELS that are not clearly worse than the best, judged by their word graph on dev.

    Clearly worse is a fifth more word errors, with a probability of 95% that the best is better.
    """
    from satr.errors import SatrError
    from satr.scoring.selection import not_clearly_worse
    from satr.scoring.transcripts import read_references, score_file

    references, errors = read_references(ref), {}
    for model in models:
        results = [model / name / "scoring/hyp.txt" for name in ("decode_dev", "decode_blank_dev")]
        if not (found := [result for result in results if result.exists()]):
            raise SatrError(results[0], "does not exist.", "Run stages 6 and 7 first.")
        errors[str(model)] = [line.words for line in score_file(references, found[0])]
    for name in not_clearly_worse(errors):
        click.echo(name)
