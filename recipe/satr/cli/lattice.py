"""satr lattice"""

from pathlib import Path
from typing import Any

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, NEW_DIRECTORY
from satr.cli.search_options import overridden, weight_options
from satr.lattice.settings import Weights

_weights_option = click.option(
    "--weights", type=FILE, help="From `satr tune`.  [default: those of the search]"
)


@click.group()
def lattice() -> None:
    """Read the lattices of a decode directory."""


@lattice.command("best-path")
@click.argument("decode_dir", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@_weights_option
@weight_options
def best_path(decode_dir: Path, output: Path, weights: Path | None, **given: Any) -> None:
    """Write each line's best path to hyp.txt in OUTPUT, and with positions and confidences to hyp.ctm."""
    from satr.formats.hypotheses import write_hypotheses
    from satr.lattice.confidence import read_spaces
    from satr.lattice.directory import DecodeDirectory

    lattices = DecodeDirectory.open(decode_dir)
    chosen = overridden(Weights.read(weights) if weights else lattices.reader.searched_with, **given)
    spaces, best_words = read_spaces(decode_dir, len(lattices.files)), lattices.reader.best_words
    write_hypotheses(output, {key: best_words(found, chosen, spaces.get(key)) for key, found in lattices})


@lattice.command()
@click.argument("decode_dir", type=DIRECTORY)
@click.option("--n", "count", type=COUNT, default=10, help="Paths for each line.")
@_weights_option
@weight_options
def nbest(decode_dir: Path, count: int, weights: Path | None, **given: Any) -> None:
    """Print the best paths, as key-rank, graph cost, optical cost and text, with tabs between them."""
    from satr.lattice.directory import DecodeDirectory

    lattices = DecodeDirectory.open(decode_dir)
    chosen = overridden(Weights.read(weights) if weights else lattices.reader.searched_with, **given)
    for key, found in lattices:
        for rank, path in enumerate(lattices.reader.nbest(found, chosen, count), 1):
            click.echo(f"{key}-{rank}\t{path.graph:.3f}\t{path.optical:.3f}\t{lattices.reader.text(path)}")


@lattice.command()
@click.argument("ref", type=FILE)
@click.argument("decode_dir", type=DIRECTORY)
def oracle(ref: Path, decode_dir: Path) -> None:
    """Print the error rate of the paths nearest to REF: in tokens, or for pieces in characters."""
    from satr.lattice.directory import DecodeDirectory
    from satr.scoring.oracle import oracle_errors
    from satr.scoring.transcripts import read_references

    lattices = DecodeDirectory.open(decode_dir)
    errors = oracle_errors(lattices, read_references(ref))
    click.echo(errors.summary("CER" if lattices.reader.is_open else "WER", f"oracle of {decode_dir}"))
