"""satr graph"""

from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from satr.bundle.shipped import ARABIC, SHIPPED
from satr.cli.options import FILE, MODEL, POSITIVE, encoding_option

_PATH = click.Path(exists=True, path_type=Path)
# The options that go with each use of the command.
_OPTIONS = {
    "a lang directory": {"max_memory"},
    "--text or --words": {"max_memory", "model", "texts", "words", "closed", "encoding"},
    "--draw L": {"draw", "only"},
    "--draw G": {"draw", "only"},
    "--draw lattice": {"draw", "key", "beam"},
}


@click.command()
@click.argument("sources", metavar="[SOURCE]", nargs=-1, type=_PATH)
@click.argument("output", type=click.Path(path_type=Path))
@click.option(
    "--max-memory",
    type=POSITIVE,
    metavar="GB",
    help="Refuse a graph that needs more.  [default: what is free]",
)
@click.option("--model", type=MODEL, default=SHIPPED, help="The model that is to read with the graph.")
@click.option(
    "--text", "texts", type=_PATH, multiple=True, metavar="PATH...", help="Files or folders of text."
)
@click.option("--words", type=FILE, help="A list of the words that may be read, one on each line.")
@click.option("--closed", is_flag=True, help="Read only the words of --text.  [default: any word]")
@encoding_option
@click.option("--draw", type=click.Choice(["L", "G", "lattice"]), help="To .svg, .png, .pdf or .dot.")
@click.option("--only", metavar="WORDS", help="Draw the part of L or G that these words use.")
@click.option("--key", help="The line whose lattice is drawn.")
@click.option("--beam", type=click.FloatRange(0), help="Draw the lattice's paths this close to the best.")
def graph(sources: tuple[Path, ...], output: Path, **options: Any) -> None:
    """Build the decoding graph H∘L∘G, or draw a small L, G or lattice.

    \b
    satr graph LANG OUTPUT
    satr graph [--model DIR] --text FILE... OUTPUT
    satr graph [--model DIR] --words FILE OUTPUT
    satr graph --draw L --only "WORD WORD" LANG L.svg
    satr graph --draw lattice --key KEY DECODE_DIR lattice.svg
    """
    from satr.bundle.manifest import require_unpacked

    require_unpacked(output / "graph.json")
    draw, from_text = options["draw"], options["texts"] or options["words"]
    _refuse_strays(f"--draw {draw}" if draw else "--text or --words" if from_text else "a lang directory")
    if not draw and output.is_file():
        raise click.BadParameter(f"'{output}' is a file, and a graph is a directory.", param_hint="OUTPUT")
    if from_text:
        _from_text(sources, output, options)
    elif len(sources) != 1 or not sources[0].is_dir():
        wanted = "a decode directory" if draw == "lattice" else "a lang directory"
        raise click.UsageError(f"Expected {wanted} and OUTPUT. For a graph from text, give --text.")
    elif draw:
        _draw(sources[0], output, options)
    else:
        from satr.graph.lang import write_graph

        write_graph(sources[0], output, options["max_memory"])


def _refuse_strays(use: str) -> None:
    context = click.get_current_context()
    for option in context.command.params:
        is_given = context.get_parameter_source(option.name or "") == ParameterSource.COMMANDLINE
        if is_given and isinstance(option, click.Option) and option.name not in _OPTIONS[use]:
            raise click.UsageError(f"{option.opts[0]} does not go with {use}.")


def _from_text(more_texts: tuple[Path, ...], output: Path, options: dict[str, Any]) -> None:
    from satr.graph.from_text import write_graph_from_text
    from satr.optical.priors import Priors
    from satr.script.labelset import LabelSet

    model = options["model"]
    if more_texts and not options["texts"]:
        raise click.UsageError("--words takes one file.")
    if click.get_current_context().get_parameter_source("model") == ParameterSource.DEFAULT:
        click.echo(f"Building for the model {SHIPPED}. For Arabic, give --model {ARABIC}.", err=True)
    labels = LabelSet.read(model / "labels.txt")
    write_graph_from_text(
        labels,
        options["texts"] + more_texts,
        output,
        word_list=options["words"],
        closed=options["closed"],
        priors=Priors.read(model, labels).mean.tolist() if (model / "priors.json").exists() else (),
        encoding=options["encoding"],
        gigabytes=options["max_memory"],
    )


def _draw(source: Path, output: Path, options: dict[str, Any]) -> None:
    from satr.base.graphviz import write_drawing
    from satr.graph.drawing import draw_lang
    from satr.lattice.drawing import draw_lattice

    if options["draw"] != "lattice":
        write_drawing(output, draw_lang(source, options["draw"], (options["only"] or "").split()))
    elif options["key"]:
        write_drawing(output, draw_lattice(source, options["key"], options["beam"]))
    else:
        raise click.UsageError("--draw lattice needs --key.")
