"""satr compare"""

from pathlib import Path

import click

from satr.cli.options import FILE, encoding_option
from satr.cli.score import lenient_option


@click.command()
@click.argument("ref", type=FILE)
@click.argument("hyp_a", type=FILE)
@click.argument("hyp_b", type=FILE)
@lenient_option
@encoding_option
def compare(ref: Path, hyp_a: Path, hyp_b: Path, lenient: bool, encoding: str | None) -> None:
    """Print the probability that HYP_B improves on HYP_A.

    It is the share of bootstrap samples of the lines in which B has fewer errors (Bisani and Ney, 2004).
    """
    from satr.scoring import bootstrap
    from satr.scoring.counts import total
    from satr.scoring.transcripts import read_references, score_file

    references = read_references(ref, encoding, lenient)
    systems = [score_file(references, hyp, encoding, lenient) for hyp in (hyp_a, hyp_b)]
    words = [[line.words for line in lines] for lines in systems]
    characters = [[line.characters for line in lines] for lines in systems]
    for measure, (a, b) in ("WER", words), ("CER", characters):
        before, after, result = total(a).rate, total(b).rate, bootstrap.compare(a, b)
        click.echo(
            f"{measure} {before:.2f} -> {after:.2f}, change {after - before:+.2f} "
            f"(95% interval {result.low:+.2f} to {result.high:+.2f}), "
            f"probability of improvement {result.probability_of_improvement:.2%}"
        )
