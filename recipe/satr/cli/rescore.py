"""satr rescore"""

from pathlib import Path

import click

from satr.cli.options import DIRECTORY, FILE, NEW_DIRECTORY, job_option
from satr.lattice.settings import Beams


@click.command()
@click.argument("lm", type=FILE)
@click.argument("decode_dir", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@click.option("--lattice-beam", type=click.FloatRange(0), default=Beams.lattice_beam)
@click.option(
    "--paragraphs",
    type=FILE,
    metavar="UTT2PAGE",
    help="Carry the history from line to line within each page.",
)
@job_option
def rescore(
    lm: Path,
    decode_dir: Path,
    output: Path,
    lattice_beam: float,
    paragraphs: Path | None,
    job: tuple[int, int],
) -> None:
    """Replace the lattices' language model by LM: an ARPA file, or the lm.bin of stage 4."""
    from satr.base.errors import SatrError
    from satr.base.progress import track
    from satr.decode.system import System
    from satr.formats.tables import read_table
    from satr.lattice.confidence import read_spaces, write_spaces
    from satr.lattice.directory import DecodeDirectory, write_lattices
    from satr.lattice.rescoring import Rescorer

    if output.resolve() == decode_dir.resolve():
        raise SatrError(output, "holds the lattices to rescore.", "Name a new directory.")
    lattices = DecodeDirectory.open(decode_dir)
    rescorer = Rescorer(lm, lattices.reader.words, lattices.reader.searched_with, lattice_beam)
    pages = lattices.pages(read_table(paragraphs) if paragraphs else {})[job[0] - 1 :: job[1]]
    spaces = read_spaces(decode_dir, len(lattices.files))
    write_spaces(output, job[0], {line.key: spaces.get(line.key) for page in pages for line in page})
    parsed = ([(line.key, line.parse(lattices.reader)) for line in page] for page in pages)
    rescored = (line for page in track(parsed, "Rescoring", len(pages)) for line in rescorer.rescore(page))
    write_lattices(output, job, lattices.reader, rescored)
    if job[0] == 1:
        System.read(decode_dir).rescored(output, lm, bool(paragraphs)).write()
