#!/usr/bin/env python3
"""Tables I and II of Bluche et al. (2014), and their two prunings, for any text."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import click

from satr.base.errors import SatrError
from satr.cli.options import COUNT, encoding_option
from satr.lm.cleaning import Cleaner, scan_file
from satr.lm.estimation import estimate
from satr.lm.mixing import mix, mixing_weights
from satr.lm.model import NgramModel
from satr.lm.perplexity import evaluate
from satr.lm.pruning import prune
from satr.lm.sources import group_sources
from satr.lm.text import Text
from satr.lm.units import to_words
from satr.lm.vocabulary import make_vocabulary, oov_rate, rank_words

SMOOTHINGS = ("wb", "wb-interp", "kn", "kn-interp")


def read_and_split(files: Mapping[str, list[Path]], encoding: str | None) -> tuple[list[Text], Text, Text]:
    """The sources' training parts, and dev and test: the last two twentieths of the first source.

    A held-out paragraph is taken out of every source that has it, and test has none of dev's.
    """

    def paragraphs(source: str) -> Iterable[str]:
        lines = (line for path in files[source] for line in scan_file(path, None, encoding))
        return to_words(Cleaner().clean(lines)).lines()

    names = list(files)
    first = list(paragraphs(names[0]))
    unique = list(dict.fromkeys(first))
    if not (share := len(unique) // 20):
        raise SatrError(names[0], "has fewer than 20 different lines.", "Put a larger source first.")
    dev, test = unique[-2 * share : -share], unique[-share:]
    held_out = {*dev, *test}
    sources = []
    for name in names:
        lines = first if name == names[0] else paragraphs(name)
        sources.append(Text.from_lines(line for line in lines if line not in held_out))
        if not sources[-1].size:
            raise SatrError(name, "holds no text that is not held out.", "Leave it out.")
    return sources, Text.from_lines(dev), Text.from_lines(test)


def table(title: str, heading: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    click.echo(f"\n{title}\n\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
    for row in rows:
        click.echo(f"| {' | '.join(map(str, row))} |")


def print_tables(
    files: Mapping[str, list[Path]], vocab_size: int, sizes: Sequence[int], encoding: str | None
) -> None:
    sources, dev, test = read_and_split(files, encoding)
    paths = list(map(Path, files))
    words = rank_words(sources, dev)[0][:vocab_size]
    vocabulary, target = make_vocabulary(words), paths[0].name

    def perplexity(model: NgramModel) -> str:
        return f"{evaluate(model, test).perplexity:.1f}"

    click.echo(
        f"Held out of {target}: {dev.size:,} tokens for the weights, and {test.size:,} for the perplexities. "
        f"The {len(words):,} words leave {oov_rate(test, words):.2f}% of the latter unknown."
    )
    table(
        f"Table I: perplexity by order and smoothing, trained on {target}",
        ["Order", *SMOOTHINGS],
        ([n, *(perplexity(estimate(sources[0], vocabulary, n, s)) for s in SMOOTHINGS)] for n in (2, 3, 4)),
    )

    models = [estimate(source, vocabulary, 3, "kn-interp") for source in sources]
    weights = mixing_weights(models, dev)
    mixture = mix(models, weights)
    rows = [
        [path.name, f"{source.size:,}", f"{weight:.3f}", perplexity(model)]
        for path, source, weight, model in zip(paths, sources, weights, models, strict=True)
    ]
    rows.append(["mixture", f"{sum(source.size for source in sources):,}", "1", perplexity(mixture)])
    table("Table II: interpolated Kneser-Ney 3-grams", ["Source", "Tokens", "Weight", "Perplexity"], rows)

    del models
    bigrams = [estimate(source, vocabulary, 2, "wb-interp") for source in sources]
    histories = None, bigrams[0], mix(bigrams, mixing_weights(bigrams, dev))
    table(
        f"Perplexity of the mixture's {mixture.size:,} n-grams once pruned, by the model of the histories",
        ["N-grams", "The mixture itself", f"Witten-Bell, of {target}", "Witten-Bell, of all sources"],
        (
            [f"{size:,}", *(perplexity(prune(mixture, size=size, histories=model)) for model in histories)]
            for size in sizes or [len(vocabulary) + (mixture.size - len(vocabulary)) // n for n in (10, 100)]
        ),
    )


@click.command(context_settings={"show_default": True})
@click.argument("source", type=click.Path(exists=True, path_type=Path), nargs=-1, required=True)
@click.option("--vocab-size", type=COUNT, default=60_000)
@click.option("--size", type=COUNT, multiple=True, help="N-grams to prune to.  [default: about 10% and 1%]")
@encoding_option
def main(source: tuple[Path, ...], vocab_size: int, size: tuple[int, ...], encoding: str | None) -> None:
    """Print the tables in Markdown. Each SOURCE is running text, or a folder of such files.

    The first stands for the text to be read, as OpenHaRT's does in the paper: its end is held out.
    """
    try:
        print_tables(group_sources(source), vocab_size, size, encoding)
    except SatrError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
