"""satr decode"""

from itertools import islice
from pathlib import Path
from typing import Any

import click

from satr.cli.options import DIRECTORY, FILE, NEW_DIRECTORY, job_option
from satr.cli.search_options import beam_options, overridden, weight_options


@click.command()
@click.argument("archives", type=FILE, nargs=-1, required=True)
@click.option("--model", type=DIRECTORY, required=True, help="For its labels and priors.")
@click.option("--graph", type=DIRECTORY, required=True)
@click.option("--output", type=NEW_DIRECTORY, required=True, help="Gets lat.<K>.gz.")
@click.option("--priors", type=click.Choice(["mean", "blank"]), default="mean")
@weight_options
@beam_options
@job_option
def decode(
    archives: tuple[Path, ...],
    model: Path,
    graph: Path,
    output: Path,
    beam: float,
    lattice_beam: float,
    max_active: int,
    job: tuple[int, int],
    **given: Any,
) -> None:
    """Search a graph with the ARCHIVES of `satr posteriors`, and write lattices."""
    from satr.graph.stored import Graph
    from satr.optical.priors import Priors
    from satr.progress import track
    from satr.script.labelset import LabelSet
    from satr.search.decoder import Decoder
    from satr.search.frames import read_archive
    from satr.search.lattices import write_lattices
    from satr.search.paths import PathReader
    from satr.search.settings import Beams, Weights

    labels, weights = LabelSet.read(model / "labels.txt"), overridden(Weights(), **given)
    opened, log_priors = Graph.open(graph, labels), Priors.read(model, labels).log(weights.priors)
    decoder = Decoder(opened, log_priors, weights, Beams(beam, lattice_beam, max_active))
    lines = list(
        islice((line for archive in archives for line in read_archive(archive)), job[0] - 1, None, job[1])
    )
    lattices = ((key, decoder.decode(key, frames)) for key, frames in track(lines, "Decoding", len(lines)))
    write_lattices(output, job, PathReader(opened.words, labels, log_priors, weights), lattices)
