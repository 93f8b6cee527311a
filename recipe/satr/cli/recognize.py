"""satr recognize"""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from satr.cli.options import COUNT, DIRECTORY, FILE, MODEL, POSITIVE


@click.command()
@click.argument("images", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "--model",
    type=MODEL,
    help="A bundle, a shipped one's name, or a model directory.  [default: by each line's language]",
)
@click.option("--greedy", is_flag=True, help="Read with the network alone: no graph and no rescoring.")
@click.option("--graph", type=DIRECTORY, help="A graph of that model.  [default: the bundle's, or none]")
@click.option("--lm", type=FILE, help="Rescore with this model, which has the graph's vocabulary.")
@click.option("--weights", type=FILE, help="From `satr tune`.  [default: those that the recipe tuned]")
@click.option("--beam", type=POSITIVE, help="A wider one searches more, slowly.  [default: the bundle's]")
@click.option(
    "--lattice-beam", type=click.FloatRange(0), help="What is kept for rescoring.  [default: the bundle's]"
)
@click.option("--max-active", type=COUNT, help="The most states in a frame.  [default: the bundle's]")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["text", "jsonl", "ctm", "xml"]),
    default="text",
    help="jsonl has words, boxes and confidences. xml is each PAGE or ALTO file with its text filled in.",
)
@click.option("--nbest", type=COUNT, default=1, help="The most texts for a line, in jsonl.")
@click.option(
    "-o", "--output", type=click.Path(path_type=Path), help="A file, or for xml a folder.  [default: print]"
)
def recognize(
    images: tuple[str, ...],
    model: Path | None,
    graph: Path | None,
    lm: Path | None,
    weights: Path | None,
    kind: str,
    nbest: int,
    output: Path | None,
    **search: Any,
) -> None:
    """Read line images, PAGE or ALTO files, folders of either, or data directories.

    By default it prints the name and the text of each line, with a tab between them. What cannot be read is
    named on standard error, the rest is read, and the status is 1.
    """
    from satr.base.errors import SatrError
    from satr.base.files import atomic_path, is_file
    from satr.data.datadir import TABLES
    from satr.formats.filling import filled_in
    from satr.formats.records import FORMATS
    from satr.recognizer import Recognizer
    from satr.recognizer.batch import read_inputs
    from satr.recognizer.inputs import find_inputs
    from satr.recognizer.parts import has_own_graph
    from satr.recognizer.targets import page_targets, require_no_input

    has_graph = not search["greedy"] and (graph or (has_own_graph(model) if model else not (lm or weights)))
    for is_wrong, usage in (
        (lm and not has_graph, "--lm needs --graph, or a --model that has one, and no --greedy."),
        (weights and not has_graph, "--weights needs --graph, or a --model that has one, and no --greedy."),
        (
            nbest > 1 and not (has_graph and kind == "jsonl"),
            "--nbest needs --graph, or a bundle that has one, and --format jsonl.",
        ),
        (kind == "xml" and (not output or output.is_file()), "--format xml needs --output FOLDER."),
        (kind != "xml" and output and output.is_dir(), f"For --format {kind}, --output names a file."),
    ):
        if is_wrong:
            raise click.UsageError(usage)
    # Pages are listed first, so that those that we write are not found and read again.
    listed = list(find_inputs(images)) if kind == "xml" else None
    targets = page_targets(listed, output) if listed and output else {}
    if output:
        folders = [Path(name) for name in images if is_file(Path(name, "images.scp"))]
        others = [folder / table for folder in folders for table in (*TABLES, "spk2utt")]
        others += filter(None, (model, model and model / "graph", graph, lm, weights))
        require_no_input(targets.values() or [output], listed or find_inputs(images), others)

    recognizer, failed = Recognizer(model, graph, lm, weights, **search), False
    with ExitStack() as stack:
        stream = sys.stdout.buffer
        if output and kind != "xml":
            stream = stack.enter_context(stack.enter_context(atomic_path(output)).open("wb"))
        for result in read_inputs(recognizer, listed or find_inputs(images), nbest, words=kind != "text"):
            for name, reading in result.lines:
                if isinstance(reading, SatrError):
                    click.echo(str(reading), err=True)
                    failed = True
                elif kind != "xml":
                    stream.write(FORMATS[kind](name, reading))
            stream.flush()
            if result.page and kind == "xml":
                with atomic_path(targets[result.page.file]) as temporary:
                    temporary.write_bytes(filled_in(result.page, [reading for _, reading in result.lines]))
    sys.exit(failed)
