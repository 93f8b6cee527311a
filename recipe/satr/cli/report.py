"""satr report"""

from pathlib import Path

import click

from satr.cli.options import COUNT, DIRECTORY, NEW_FILE


@click.command()
@click.argument("work_dir", type=DIRECTORY)
@click.option("--sets", metavar="NAMES", default="", help='As "dev test".  [default: all that were scored]')
@click.option("--output", type=NEW_FILE, help="[default: report.html in WORK_DIR]")
@click.option("--nj", type=COUNT, default=1, help="Processes that scale the images.")
def report(work_dir: Path, sets: str, output: Path | None, nj: int) -> None:
    """Write one HTML page with the results of all the scored systems.

    They are found as exp/*/decode*_<set>/scoring. The page holds each line's image and text.
    """
    from satr.report.page import write_report

    write_report(work_dir, output or work_dir / "report.html", sets.split(), nj)
