"""The commands of satr hmm that train. Each makes a new model directory from features and an earlier one."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, NEW_DIRECTORY, NEW_FILE, POSITIVE, job_option

if TYPE_CHECKING:
    from satr.hmm.model import Hmm
    from satr.hmm.statistics import Lines

COMMANDS: list[click.Command] = []

_STATES = click.IntRange(2, 40)
_densities_option = click.option("--densities", type=COUNT, required=True, help="The most in a mixture.")


def _step(source: str, kind: click.Path) -> Callable[[Callable[..., None]], click.Command]:
    """A command with the arguments FEATURES, `source` and OUTPUT, whose passes run in jobs."""

    def decorate(function: Callable[..., None]) -> click.Command:
        for parameter in (
            click.option("--cmd", default="", help="The launcher of the jobs.  [default: threads]"),
            click.option("--nj", type=COUNT, default=1, help="Parallel jobs."),
            click.argument("output", type=NEW_DIRECTORY),
            click.argument(source, type=kind),
            click.argument("features", type=DIRECTORY),
        ):
            function = parameter(function)
        COMMANDS.append(click.command()(function))
        return COMMANDS[-1]

    return decorate


def _open(features: Path, model: Path, output: Path, nj: int = 1, cmd: str = "") -> tuple["Hmm", "Lines"]:
    from satr.hmm.model import Hmm
    from satr.hmm.statistics import Lines

    if model.resolve().is_relative_to(output.resolve()):
        raise click.UsageError("MODEL would be overwritten. Name another OUTPUT.")
    found = Hmm.load(model)
    lines = Lines(features, found.labels, nj, cmd, output / "log")
    lines.features.require_extractor(found.extractor)
    return found, lines


@_step("labels", FILE)
@click.option("--states", type=_STATES, default=6, help="Of each label, until their lengths are known.")
@click.option("--loop-penalty", type=click.FloatRange(0, 100), default=1.0)
@click.option("--skip-penalty", type=click.FloatRange(0, 100), default=1.0)
@_densities_option
def start_paired(
    features: Path,
    labels: Path,
    output: Path,
    nj: int,
    cmd: str,
    states: int,
    densities: int,
    **penalties: float,
) -> None:
    """Train Hamdani's GMM-HMM with no contexts, from a flat start."""
    from satr.hmm import start, training
    from satr.hmm.directories import model_directory, write_alignment
    from satr.hmm.statistics import Lines
    from satr.script.labelset import LabelSet

    lines = Lines(features, LabelSet.read(labels), nj, cmd, output / "log")
    model = training.grow(start.start_paired(lines, states, **penalties), lines, densities)
    with model_directory(output, model) as fresh:
        write_alignment(fresh, lines.features, lines.gather(model, "alignment").alignment)


@_step("model", DIRECTORY)
@click.option("--questions", type=FILE, required=True, help="A table of classes, as in conf/classes.")
@click.option("--leaves", type=COUNT, required=True, help="The most, in all trees together.")
@click.option("--least-frames", type=POSITIVE, default=200, help="Of a leaf.")
@_densities_option
def cart(questions: Path, leaves: int, least_frames: float, densities: int, **given: Any) -> None:
    """Tie states in context by trees, from the alignment of MODEL, and train their mixtures."""
    from satr.hmm import training
    from satr.hmm.cart import read_questions, tied_by_trees, write_trees
    from satr.hmm.directories import model_directory, read_alignment, write_alignment

    model, lines = _open(**given)
    alignment, asked = read_alignment(given["model"], lines.features), read_questions(questions, model.labels)
    model, trees = tied_by_trees(model, lines, alignment, asked, leaves, least_frames)
    model = training.grow(model, lines, densities)
    with model_directory(given["output"], model, hmms=len(model.tying.mixtures)) as fresh:
        write_alignment(fresh, lines.features, lines.gather(model, "alignment").alignment)
        write_trees(fresh, trees)


@click.command()
@click.argument("features", type=DIRECTORY)
@click.argument("model", type=DIRECTORY)
@click.argument("output", type=NEW_DIRECTORY)
@click.option("--layers", type=COUNT, required=True)
@click.option("--cells", type=COUNT, required=True, help="Of a layer, in each direction.")
@click.option("--stride", type=click.IntRange(1, 16), default=1, help="Frames in one step of the LSTM.")
@click.option("--bottleneck", type=click.IntRange(0), default=0, help="Units under the output layer.")
@click.option("--epochs", type=POSITIVE, default=4, help="Fit the learning-rate schedule into this many.")
@click.option("--minutes", type=POSITIVE, help="Or into this time.")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1)
def hybrid(
    features: Path, model: Path, output: Path, epochs: float, minutes: float | None, seed: int, **shape: int
) -> None:
    """Train an LSTM on the alignment of MODEL. A run that was stopped goes on from its last checkpoint."""
    from satr.hmm.directories import model_directory, read_alignment, read_sizes, write_training
    from satr.hmm.hybrid import Shape
    from satr.hmm.hybrid_training import Run, Trainer

    found, lines = _open(features, model, output)
    alignment, run = read_alignment(model, lines.features), Run(epochs, minutes, seed)
    trainer = Trainer(found, lines, alignment, Shape(**shape), run)
    checks = trainer.train(checkpoint := Path(f"{output.resolve()}.checkpoint"))
    weights = sum(parameter.numel() for parameter in trainer.network.parameters())
    sizes = read_sizes(model) | {"weights": weights, "frame_error": checks[-1]["frame_error"]}
    with model_directory(output, found, **sizes) as fresh:
        trainer.network.save(fresh, found)
        write_training(fresh, checks)
        if (model / "trees.json").exists():
            (fresh / "trees.json").write_bytes((model / "trees.json").read_bytes())
    checkpoint.unlink(missing_ok=True)


@_step("labels", FILE)
@click.option("--states", type=_STATES, default=8, help="Of each label, before the slipping ones go.")
@click.option("--slipping", type=click.FloatRange(0, 1), default=0.2, help="A state that loops less goes.")
@_densities_option
def start_shapes(
    features: Path,
    labels: Path,
    output: Path,
    nj: int,
    cmd: str,
    states: int,
    slipping: float,
    densities: int,
) -> None:
    """Train Ahmad's character-shape models, from a flat start."""
    from satr.hmm import start, training
    from satr.hmm.directories import model_directory
    from satr.hmm.statistics import Lines
    from satr.script.labelset import LabelSet

    lines = Lines(features, LabelSet.read(labels), nj, cmd, output / "log")
    with model_directory(
        output, training.grow(start.start_shapes(lines, states, slipping), lines, densities)
    ):
        pass


@_step("model", DIRECTORY)
@_densities_option
def grow(densities: int, **given: Any) -> None:
    """Split and re-estimate the mixtures of MODEL."""
    from satr.hmm import training
    from satr.hmm.directories import model_directory, read_sizes

    model = training.grow(*_open(**given), densities)
    with model_directory(given["output"], model, **read_sizes(given["model"])):
        pass


@_step("model", DIRECTORY)
@click.option("--left", type=FILE, help="The classes of the label that follows.  [default: each its own]")
@click.option("--right", type=FILE, help="Those of the label that precedes.  [default: each its own]")
def clone(left: Path | None, right: Path | None, **given: Any) -> None:
    """Copy each label's model for each of its contexts, with tied transitions, and re-estimate."""
    from satr.hmm.cloning import class_numbers, cloned, count_contexts, count_hmms, reestimate_clones
    from satr.hmm.directories import model_directory, write_occupancy

    model, lines = _open(**given)
    counts = count_contexts(lines)
    model = cloned(model, counts, class_numbers(right, model.labels), class_numbers(left, model.labels))
    model, frames = reestimate_clones(model, lines)
    with model_directory(given["output"], model, hmms=count_hmms(model, counts)) as fresh:
        write_occupancy(fresh, frames)


@_step("model", DIRECTORY)
@click.option("--threshold", type=float, required=True, help="The most distance within a cluster.")
@click.option("--least-frames", type=click.FloatRange(0), default=200, help="Of a cluster.")
@_densities_option
def cluster(threshold: float, least_frames: float, densities: int, **given: Any) -> None:
    """Tie the similar states of a cloned MODEL, and re-estimate."""
    from satr.hmm import training
    from satr.hmm.cloning import count_contexts, count_hmms
    from satr.hmm.clustering import clustered
    from satr.hmm.directories import model_directory, read_occupancy, read_sizes

    model, lines = _open(**given)
    model = clustered(model, read_occupancy(given["model"]), threshold, least_frames)
    model, untied = training.grow(model, lines, densities), read_sizes(given["model"])
    hmms = count_hmms(model, count_contexts(lines))
    with model_directory(given["output"], model, hmms=hmms, untied=untied, threshold=threshold):
        pass


@click.command()
@click.argument("model", type=DIRECTORY)
@click.argument("features", type=DIRECTORY)
@click.argument("output", type=NEW_FILE)
@click.option("--method", type=click.Choice(["uniform", "viterbi", "alignment", "baum-welch"]), required=True)
@job_option
def accumulate(model: Path, features: Path, output: Path, method: Any, job: tuple[int, int]) -> None:
    """Gather one job's statistics. The commands that train run this, when they have a --cmd."""
    found, lines = _open(features, model, output)
    lines.share(found, method, job).write(output)


COMMANDS += [hybrid, accumulate]
