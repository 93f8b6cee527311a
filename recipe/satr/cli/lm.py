"""satr lm"""

from pathlib import Path
from typing import Any

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, NEW_DIRECTORY, encoding_option
from satr.errors import SatrError

ORDER = click.IntRange(1, 10)
smoothing_option = click.option(
    "--smoothing",
    type=click.Choice(["wb", "wb-interp", "kn", "kn-interp"]),
    default="kn-interp",
    help="Witten-Bell or modified Kneser-Ney, backing off or interpolated.",
)


@click.group()
def lm() -> None:
    """Make and measure n-gram language models."""


@lm.command()
@click.argument("labels", type=FILE)
@click.argument("train_dir", type=DIRECTORY)
@click.argument("dev_dir", type=DIRECTORY)
@click.argument("lm_dir", type=NEW_DIRECTORY)
@click.argument("extra", type=click.Path(exists=True, path_type=Path), nargs=-1)
@click.option("--units", type=click.Choice(["word", "char", "subword"]), default="word")
@click.option("--vocab-size", type=COUNT, help="[default: 60000 words, or 2000 subwords]")
@click.option("--order", type=ORDER, help="[default: 3 for words, 4 for subwords, 7 for characters]")
@smoothing_option
@click.option("--first-pass", type=click.Choice(["pruned", "unigram"]), default="pruned")
@click.option(
    "--first-pass-size", type=COUNT, default=200_000, help="The most n-grams of a pruned first pass."
)
@encoding_option
def build(
    labels: Path, train_dir: Path, dev_dir: Path, lm_dir: Path, extra: tuple[Path], **options: Any
) -> None:
    """Do all of steps/train_lm.sh, from transcripts and raw EXTRA text."""
    from satr.lm.stage import Options, train_models
    from satr.script.labelset import LabelSet

    train, dev = _transcripts(train_dir), _transcripts(dev_dir)
    train_models(LabelSet.read(labels), train, dev, extra, lm_dir, Options(**options))


def _transcripts(data_dir: Path) -> list[str]:
    from satr.corpus.datadir import read_table
    from satr.script.normalise import normalise

    lines = [line for text in read_table(data_dir / "text").values() if (line := normalise(text))]
    if not lines:
        raise SatrError(data_dir / "text", "holds no transcripts.", "See satr data import.")
    return lines
