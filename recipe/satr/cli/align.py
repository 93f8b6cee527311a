"""satr align"""

import logging
from collections.abc import Iterator
from pathlib import Path

import click

from satr.cli.options import DIRECTORY, MODEL, NEW_FILE, job_option


@click.command()
@click.argument("model", type=MODEL)
@click.argument("data", type=DIRECTORY)
@click.argument("ctm", type=NEW_FILE)
@click.option("--units", type=click.Choice(["words", "labels"]), default="words", help="What each record is.")
@job_option
def align(model: Path, data: Path, ctm: Path, units: str, job: tuple[int, int]) -> None:
    """Write where each word of the text of DATA lies in its image, by a CTC model, a GMM-HMM or a hybrid.

    A line that cannot be aligned is named and left out. If many are, nothing is written.
    """
    from satr.base.progress import track
    from satr.data.datadir import TABLES, read_data_dir
    from satr.formats.ctm import write_ctm
    from satr.formats.page import Word
    from satr.hmm.alignment import UnalignedError, require_most
    from satr.hmm.forced import Aligner
    from satr.recognizer.data import score_data
    from satr.recognizer.targets import require_no_input

    aligner, lines = Aligner(model), read_data_dir(data)[job[0] - 1 :: job[1]]

    tables = [data / table for table in TABLES]
    require_no_input([ctm], [], [model, *tables, *(line.image for line in lines)])

    def records() -> Iterator[tuple[str, list[Word]]]:
        faults = []
        for line, (key, scores) in zip(
            track(lines, "Aligning", len(lines)), score_data(aligner, lines), strict=True
        ):
            try:
                yield key, (aligner.words if units == "words" else aligner.letters)(scores, line.text)
            except UnalignedError as error:
                logging.getLogger(__name__).warning(f'line "{key}" is left out: {error}.')
                faults.append(str(error))
        require_most(data, faults, len(lines))

    write_ctm(ctm, records())
