"""satr decode"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from satr.cli.options import DIRECTORY, FILE, MODEL, NEW_DIRECTORY, job_option
from satr.cli.search_options import beam_options, overridden, weight_options


@click.command()
@click.argument("archives", metavar="POSTERIORS...", nargs=-1, required=True)
@click.option("--model", type=MODEL, help="Our model that gave them, for its labels and priors.")
@click.option("--labels", type=FILE, help="For another network: the label of each column.")
@click.option(
    "--order",
    type=click.Choice(["scan", "visual", "logical"]),
    default="scan",
    help="Of that network's frames: from the right of the line, from its left, or as text is typed.",
)
@click.option("--graph", type=DIRECTORY, required=True)
@click.option("--output", type=NEW_DIRECTORY, required=True, help="Gets lat.<K>.gz.")
@click.option(
    "--priors",
    metavar="KIND|FILE",
    help="The model's (mean or blank), none, estimate (from POSTERIORS), or a file of counts.  "
    "[default: mean, or with --labels none]",
)
@weight_options
@beam_options
@job_option
def decode(
    archives: tuple[str, ...],
    model: Path | None,
    labels: Path | None,
    order: str,
    graph: Path,
    output: Path,
    priors: str | None,
    beam: float,
    lattice_beam: float,
    max_active: int,
    job: tuple[int, int],
    **given: Any,
) -> None:
    """Search a graph, and write lattices.

    POSTERIORS are Kaldi ark or scp files, .npy files, or folders of .npy files. They hold log posteriors,
    probabilities or logits.
    """
    from satr.base.progress import track
    from satr.decode.decoder import Decoder
    from satr.decode.external import Adapter, read_label_list
    from satr.decode.system import System
    from satr.formats.posteriors import list_posteriors
    from satr.graph.stored import Graph
    from satr.lattice._native import Lattice
    from satr.lattice.confidence import space_posteriors, write_spaces
    from satr.lattice.directory import write_lattices
    from satr.lattice.paths import PathReader
    from satr.lattice.settings import Beams, Weights
    from satr.optical.priors import Priors
    from satr.script.labelset import LabelSet

    if bool(model) == bool(labels):
        raise click.UsageError("Give either --model or, for another network, --labels.")
    priors = priors or ("mean" if model else "none")
    if priors in ("mean", "blank") and not model:
        raise click.UsageError(f"--priors {priors} needs --model. Try --priors estimate.")
    ours = LabelSet.read((model or graph) / "labels.txt")
    opened, lines = Graph.open(graph, ours), list_posteriors(archives)
    adapter = Adapter(read_label_list(labels) if labels else ours.labels, ours, order)
    if model and priors in ("mean", "blank"):
        log_priors = Priors.read(model, ours).log(priors)
    else:
        log_priors = adapter.log_priors(priors, lines)
    weights = overridden(Weights(priors=priors), **given)
    decoder = Decoder(opened, log_priors, weights, Beams(beam, lattice_beam, max_active))
    system = System(output, "first", model, graph, priors=priors, beams=decoder.beams)
    share, spaces = lines[job[0] - 1 :: job[1]], {}

    def lattices() -> Iterator[tuple[str, Lattice]]:
        for line in track(share, "Decoding", len(share)):
            frames = adapter.frames(line)
            spaces[line.key] = space_posteriors(frames, ours)
            yield line.key, decoder.decode(line.key, frames)
        write_spaces(output, job[0], spaces)  # before the lattices' file is whole, which ends the job

    write_lattices(output, job, PathReader(opened.words, ours, log_priors, weights), lattices())
    if job[0] == 1:
        system.write()
