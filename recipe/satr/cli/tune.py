"""satr tune"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE, NEW_FILE


@click.command()
@click.argument("ref", type=FILE)
@click.argument("decode_dir", type=DIRECTORY)
@click.argument("weights", type=NEW_FILE)
@click.option("--measure", type=click.Choice(["wer", "cer"]), default="wer", help="What to make smallest.")
@click.option("--alpha", type=click.FloatRange(0, 1), help="Hold the exponent of the priors at this.")
def tune(ref: Path, decode_dir: Path, weights: Path, measure: str, alpha: float | None) -> None:
    """Choose the LM weight, the penalty and alpha on the development set, and write them to WEIGHTS."""
    from satr.decode.system import update_system
    from satr.scoring import tuning
    from satr.scoring.transcripts import read_references

    tuned = tuning.tune(decode_dir, read_references(ref), measure.upper(), alpha)
    tuned.write(weights)
    if weights.resolve().parent == decode_dir.resolve():  # elsewhere, they are only a trial
        update_system(decode_dir, weights=tuned, measure=measure)
