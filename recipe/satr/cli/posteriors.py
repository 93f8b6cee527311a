"""satr posteriors"""

import logging
from pathlib import Path

import click

from satr.cli.options import DIRECTORY, NEW_FILE, job_option


@click.command()
@click.argument("model", type=DIRECTORY)
@click.argument("data", type=DIRECTORY)
@click.argument("archive", type=NEW_FILE)
@job_option
def posteriors(model: Path, data: Path, archive: Path, job: tuple[int, int]) -> None:
    """Write the log posteriors of the data directory DATA, as a Kaldi archive.

    A line whose image cannot be read is named, and gets no frames.
    """
    import numpy as np

    from satr.corpus.datadir import Line, read_data_dir
    from satr.corpus.images import Pixels
    from satr.errors import SatrError
    from satr.optical.model import OpticalModel
    from satr.progress import track
    from satr.search.frames import write_archive

    optical, lines = OpticalModel.load(model), read_data_dir(data)[job[0] - 1 :: job[1]]

    def prepared(line: Line) -> Pixels:
        try:
            return optical.spec.image.read(line.image)
        except SatrError as error:
            logging.getLogger(__name__).warning(
                f'line "{line.key}" gets no text: {error.place}: {error.cause}'
            )
            return np.zeros((0, 0), np.uint8)

    frames = track(optical.log_posteriors(map(prepared, lines)), "Posteriors", len(lines))
    write_archive(archive, zip((line.key for line in lines), frames, strict=True))
