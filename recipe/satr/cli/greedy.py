"""satr greedy"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE, NEW_DIRECTORY


@click.command()
@click.argument("archives", type=FILE, nargs=-1, required=True)
@click.option("--model", type=DIRECTORY, required=True, help="For its labels.")
@click.option("--output", type=NEW_DIRECTORY, required=True, help="Gets hyp.txt and hyp.ctm.")
def greedy(archives: tuple[Path, ...], model: Path, output: Path) -> None:
    """Read the ARCHIVES of `satr posteriors` with no graph."""
    from satr.errors import SatrError
    from satr.script.labelset import LabelSet
    from satr.search.frames import read_archive
    from satr.search.greedy import greedy_words
    from satr.search.results import write_hypotheses

    labels, lines = LabelSet.read(model / "labels.txt"), {}
    for archive in archives:
        for key, frames in read_archive(archive):
            if frames.shape[1] != len(labels):
                raise SatrError(archive, f"has {frames.shape[1]} labels, and {model} has {len(labels)}.")
            lines[key] = greedy_words(frames, labels)
    write_hypotheses(output, lines)
