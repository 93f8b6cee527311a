"""satr train"""

from pathlib import Path

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, MODEL, NEW_DIRECTORY, POSITIVE, SHARE, device_option


@click.command()
@click.argument("train_cache", type=DIRECTORY)
@click.argument("dev_cache", type=DIRECTORY)
@click.argument("model", type=NEW_DIRECTORY)
@click.option("--network", type=FILE, required=True, help="The network's TOML file.")
@click.option("--labels", type=FILE, required=True, help="The labels.txt of `satr labels`.")
@click.option("--minutes", type=POSITIVE, help="Fit the whole learning-rate schedule into this time.")
@click.option("--epochs", type=POSITIVE, help="Or into this many epochs.  [default: the network's]")
@click.option("--seed", type=click.IntRange(0, 2**31 - 1), default=1)
@click.option("--part", type=SHARE, default="1/1", help="Train on the K-th of N disjoint subsets.")
@click.option("--init-model", type=MODEL, help="Start from this model's weights, and layers.")
@click.option("--processes", type=COUNT, default=1, help="Each takes a batch at each step, and a GPU if any.")
@click.option("--synthetic", type=DIRECTORY, help="A cache whose lines fill up to half of each epoch.")
@click.option(
    "--pen-text",
    type=FILE,
    multiple=True,
    help="Train beside pen lines, drawn afresh from this text. Give it once for each file.",
)
@click.option("--pen-ratio", type=POSITIVE, default=4, help="Pen lines for each real line.")
@device_option
def train(
    train_cache: Path,
    dev_cache: Path,
    model: Path,
    network: Path,
    labels: Path,
    minutes: float | None,
    epochs: float | None,
    seed: int,
    part: tuple[int, int],
    init_model: Path | None,
    processes: int,
    synthetic: Path | None,
    pen_text: tuple[Path, ...],
    pen_ratio: float,
) -> None:
    """Train a network with CTC. A run that was stopped goes on from its last checkpoint."""
    from satr.bundle.manifest import require_unpacked
    from satr.data.cache import LineCache
    from satr.optical.spec import Spec
    from satr.script.labelset import LabelSet
    from satr.train.distributed import ProcessGroup, run_distributed
    from satr.train.model import OpticalModel
    from satr.train.pen_batches import PenLines
    from satr.train.trainer import Run, Trainer

    if init_model and init_model.resolve() == model.resolve():
        raise click.UsageError("--init-model would be overwritten. Train into another directory.")
    require_unpacked(model / "model.safetensors")
    if synthetic and pen_text:
        raise click.UsageError("Give either --synthetic or --pen-text.")

    def work(group: ProcessGroup) -> None:
        initial = OpticalModel.load(init_model) if init_model else None
        spec, run = Spec.read(network), Run(seed, minutes, epochs, part)
        outputs = LabelSet.read(labels)
        stored = LineCache(synthetic) if synthetic else None
        more = PenLines.read(pen_text, outputs, pen_ratio) if pen_text else stored
        trainer = Trainer(spec, outputs, LineCache(train_cache), run, initial, group, more)
        trainer.train(LineCache(dev_cache), model)

    run_distributed(work, processes)
