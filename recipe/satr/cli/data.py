"""satr data: make, check and mend data directories."""

import os
from pathlib import Path

import click

from satr.base.errors import SatrError
from satr.cli.options import COUNT, DIRECTORY, NEW_DIRECTORY, encoding_option
from satr.data.importers import FORMATS

_PROBLEMS_SHOWN = 100

_source_argument = click.argument("source", type=click.Path(exists=True, path_type=Path))
_jobs_option = click.option("--nj", type=COUNT, default=min(os.cpu_count() or 1, 8), help="Parallel jobs.")
_seed_option = click.option("--seed", type=click.IntRange(min=0), default=0, help="For all that is random.")
_height_option = click.option(
    "--line-height",
    type=click.IntRange(0),
    default=48,
    help="That of the networks. Lines cut from pages are scaled down to twice this; 0 keeps their size.",
)
_images_option = click.option("--images", type=bool, default=True, help="Whether to open every image.")


@click.group()
def data() -> None:
    """Make, check, mend and export data directories."""


@data.command("import")
@click.option("--format", type=click.Choice(list(FORMATS)), required=True)
@click.option("--evaluation", is_flag=True, help="Keep lines with a bad image, so that they count as errors.")
@_height_option
@encoding_option
@_jobs_option
@_source_argument
@click.argument("data_dir", type=NEW_DIRECTORY)
def import_(
    format: str,
    evaluation: bool,
    line_height: int,
    encoding: str | None,
    nj: int,
    source: Path,
    data_dir: Path,
) -> None:
    """Search SOURCE, a folder or one file, and write its lines as a data directory."""
    from satr.data.importing import import_corpus
    from satr.formats.source import Source

    import_corpus(format, Source(source, encoding), data_dir, nj, evaluation, line_height)


@data.command()
@click.option("--corpus", type=click.Choice(["demo", "uhwr", "khatt", "openhart", *FORMATS]), required=True)
@click.option(
    "--splits", default="", help="A folder of train, dev and test lists; for IFN/ENIT, a run: abc-d."
)
@click.option("--words", is_flag=True, help="Also cut the training words of a MADCAT corpus, as train_words.")
@_height_option
@_seed_option
@encoding_option
@_jobs_option
@_source_argument
@click.argument("data_root", type=NEW_DIRECTORY)
def prepare(
    corpus: str,
    splits: str,
    words: bool,
    line_height: int,
    seed: int,
    encoding: str | None,
    nj: int,
    source: Path,
    data_root: Path,
) -> None:
    """Import a corpus as DATA_ROOT/train, dev, test and any other sets that it has."""
    from satr.data.corpus import prepare as prepare_sets
    from satr.formats.source import Source

    prepare_sets(corpus, Source(source, encoding), data_root, splits, seed, words, nj, line_height)


@data.command()
@_source_argument
@click.argument("wanted", metavar="SPLIT...", nargs=-1, required=True)
def splits(source: Path, wanted: tuple[str, ...]) -> None:
    """Print each SPLIT of IFN/ENIT, such as abc-d, that SOURCE has the sets for."""
    from satr.data.splits import possible_ifnenit_runs
    from satr.formats.source import Source

    click.echo("\n".join(possible_ifnenit_runs(Source(source), wanted)))


@data.command()
@click.option("--lines", type=click.IntRange(10, 100_000), default=1500, help="Training lines.")
@_seed_option
@_jobs_option
@click.argument("corpus_dir", type=NEW_DIRECTORY)
def demo(lines: int, seed: int, nj: int, corpus_dir: Path) -> None:
    """Draw the synthetic demo corpus, unless CORPUS_DIR holds the same one."""
    from satr.synth.demo.release import make_demo

    make_demo(corpus_dir, lines, seed, nj)


@data.command("demo-names")
@click.option("--names", type=click.IntRange(12, 5000), default=300, help="Place names.")
@click.option("--copies", type=click.IntRange(1, 100), default=2, help="Images of each name in each set.")
@_seed_option
@_jobs_option
@click.argument("corpus_dir", type=NEW_DIRECTORY)
def demo_names(names: int, copies: int, seed: int, nj: int, corpus_dir: Path) -> None:
    """Draw a synthetic corpus of place names, in IFN/ENIT's layout."""
    from satr.synth.demo_names import make_demo_names

    make_demo_names(corpus_dir, names, copies, seed, nj)


@data.command()
@click.option("--lines", type=click.IntRange(1, 1_000_000), default=3000)
@_seed_option
@encoding_option
@_jobs_option
@click.argument("train_dir", type=DIRECTORY)
@click.argument("data_dir", type=NEW_DIRECTORY)
@click.argument("text", nargs=-1, type=click.Path(exists=True, path_type=Path))
def synthesize(
    lines: int,
    seed: int,
    encoding: str | None,
    nj: int,
    train_dir: Path,
    data_dir: Path,
    text: tuple[Path, ...],
) -> None:
    """Draw synthetic lines like those of TRAIN_DIR, from TEXT or else from its own words, as DATA_DIR."""
    from satr.synth.lines import write_synthetic

    write_synthetic(train_dir, text, data_dir, lines, seed, nj, encoding)


@data.command()
@click.option(
    "--madcat",
    metavar="CORPUS",
    type=click.Path(exists=True, path_type=Path),
    help="The MADCAT pages that the set was cut from. They are written too, with the words that were read.",
)
@encoding_option
@click.argument("data_dir", type=DIRECTORY)
@click.argument("hypotheses", type=click.Path(exists=True, path_type=Path))
@click.argument("output", type=NEW_DIRECTORY)
def export(madcat: Path | None, encoding: str | None, data_dir: Path, hypotheses: Path, output: Path) -> None:
    """Write a set's HYPOTHESES, a CTM file or a scored decode directory, as NIST's tools take them."""
    from satr.data.export import export as export_set
    from satr.formats.source import Source

    ctm = hypotheses / "scoring" / "hyp.ctm" if hypotheses.is_dir() else hypotheses
    if not ctm.exists():
        raise SatrError(hypotheses, "has no scoring/hyp.ctm.", "Stage 7 scores a decode directory.")
    export_set(data_dir, ctm, output, Source(madcat, encoding) if madcat else None)


@data.command()
@_images_option
@click.option("--text", type=bool, default=True, help="Whether the lines must have transcripts.")
@encoding_option
@click.argument("data_dir", type=DIRECTORY)
def validate(images: bool, text: bool, encoding: str | None, data_dir: Path) -> None:
    """Report what is wrong with a data directory, and change nothing."""
    from satr.data import validation

    problems = list(validation.validate(data_dir, encoding, images, text))
    for problem in problems[:_PROBLEMS_SHOWN]:
        click.echo(problem, err=True)
    if problems:
        way_out = (
            f"Mend them, or run utils/fix_data_dir.sh {data_dir} to sort the tables and drop such lines."
        )
        raise SatrError(data_dir, f"problems found: {len(problems)}.", way_out)
    click.echo(f"{data_dir}: valid.")


@data.command()
@_images_option
@encoding_option
@click.argument("data_dir", type=DIRECTORY)
def fix(images: bool, encoding: str | None, data_dir: Path) -> None:
    """Sort a data directory and drop its bad lines. The originals go to .backup in it."""
    from satr.data import validation

    kept, total = validation.fix(data_dir, encoding, images)
    click.echo(f"{data_dir}: kept {kept} of {total} lines. The originals are in {data_dir / '.backup'}.")
