"""satr priors"""

from pathlib import Path

import click

from satr.cli.options import COUNT, DIRECTORY


@click.command()
@click.argument("model", type=DIRECTORY)
@click.argument("train_cache", type=DIRECTORY)
@click.option(
    "--kappa",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.8,
    help="The blank's prior, in the kind where the other labels share the rest evenly.",
)
@click.option("--max-lines", type=COUNT, default=20_000, help="Of a larger set, take an even sample.")
def priors(model: Path, train_cache: Path, kappa: float, max_lines: int) -> None:
    """Estimate the labels' priors, and store them in MODEL."""
    from satr.base.errors import SatrError
    from satr.base.progress import track
    from satr.bundle.manifest import require_unpacked
    from satr.data.cache import LineCache
    from satr.optical.priors import Priors
    from satr.recognizer.models import load_model

    require_unpacked(model / "priors.json")
    optical, cache = load_model(model, use_gpu=True), LineCache(train_cache)
    if optical.transitions:
        raise SatrError(model, "is an HMM, which holds its own priors.")
    cache.require_preparation(optical.preparation)
    lines = range(0, len(cache), -(-len(cache) // max_lines))
    found = Priors.estimate(
        track(optical.log_posteriors(cache[i] for i in lines), "Priors", len(lines)), kappa
    )
    found.write(model, optical.labels)
    click.echo(
        f"{model}: the blank's mean posterior is {found.mean[0]:.3f}, over {len(lines):,} lines.", err=True
    )
