"""satr greedy"""

from pathlib import Path

import click

from satr.cli.options import MODEL, NEW_DIRECTORY


@click.command()
@click.argument("archives", metavar="POSTERIORS...", nargs=-1, required=True)
@click.option("--model", type=MODEL, required=True, help="For its labels.")
@click.option("--output", type=NEW_DIRECTORY, required=True, help="Gets hyp.txt and hyp.ctm.")
def greedy(archives: tuple[str, ...], model: Path, output: Path) -> None:
    """Read the output of `satr posteriors` with no graph."""
    from satr.decode.greedy import greedy_words
    from satr.decode.system import System, decode_directory_of
    from satr.formats.hypotheses import write_hypotheses
    from satr.formats.posteriors import list_posteriors
    from satr.script.labelset import LabelSet

    labels, lines = LabelSet.read(model / "labels.txt"), list_posteriors(archives)
    write_hypotheses(output, {line.key: greedy_words(line.read(len(labels)), labels) for line in lines})
    System(decode_directory_of(output), "greedy", model).write()
