"""satr recognize"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

import click

from satr.bundle.shipped import ARABIC, URDU_OPEN, shipped_path
from satr.cli.options import COUNT, DIRECTORY, FILE, MODEL, POSITIVE
from satr.cli.page_options import page_options, pictures_option

_XML = "xml", "page", "alto"


@click.command()
@click.argument("images", metavar="INPUT...", nargs=-1, required=True)
@click.option(
    "--model",
    type=MODEL,
    help="A bundle, a shipped one's name, or a model directory.  [default: by the language]",
)
@click.option("--greedy", is_flag=True, help="Read with the network alone: no graph and no rescoring.")
@click.option(
    "--rerank", is_flag=True, help="Judge the likeliest texts again: fewer errors, but much slower."
)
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
    type=click.Choice(["text", "jsonl", "ctm", *_XML, "pdf"]),
    default="text",
    help="jsonl has words, boxes and confidences. page and alto are a file for each page, and so is "
    "xml, which keeps the format of a PAGE or ALTO input. pdf is searchable.",
)
@click.option("--nbest", type=COUNT, default=1, help="The most texts for a line, in jsonl.")
@click.option(
    "-o",
    "--output",
    type=click.Path(path_type=Path),
    help="A file; for xml, page and alto a folder; for pdf either.  [default: print]",
)
@page_options
@pictures_option
def recognize(
    images: tuple[str, ...],
    model: Path | None,
    graph: Path | None,
    lm: Path | None,
    weights: Path | None,
    kind: str,
    nbest: int,
    output: Path | None,
    layout: Any,
    upright: bool,
    finder: Path | None,
    pictures: Path | None,
    **search: Any,
) -> None:
    """Read images of pages or lines, PDFs, PAGE or ALTO files, folders of these, or data directories.

    By default it prints the name and the text of each line, with a tab between them. What cannot be read is
    named on standard error, the rest is read, and the status is 1.
    """
    from satr.base.heap import kept_for_good

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # each core has a thread of ours
    with kept_for_good():
        from satr.bundle.manifest import opened_ahead

        if not (graph or search["greedy"]) and (model or not (lm or weights)):
            bundles = [model] if model else map(shipped_path, (ARABIC, URDU_OPEN))
            click.get_current_context().with_resource(opened_ahead(*bundles, unpack=bool(model)))

        from satr.base.errors import SatrError
        from satr.base.files import atomic_path
        from satr.formats.records import FORMATS
        from satr.recognizer import Recognizer
        from satr.recognizer.batch import read_inputs
        from satr.recognizer.inputs import find_inputs
        from satr.recognizer.outputs import PdfFiles, Pictures, Writer, XmlFiles, write_all
        from satr.recognizer.parts import has_own_graph
        from satr.recognizer.targets import require_no_input

    has_graph = not search["greedy"] and (graph or (has_own_graph(model) if model else not (lm or weights)))
    for is_wrong, usage in (
        (lm and not has_graph, "--lm needs --graph, or a --model that has one, and no --greedy."),
        (weights and not has_graph, "--weights needs --graph, or a --model that has one, and no --greedy."),
        (
            nbest > 1 and not (has_graph and kind == "jsonl"),
            "--nbest needs --graph, or a bundle that has one, and --format jsonl.",
        ),
        (kind in _XML and (not output or output.is_file()), f"--format {kind} needs --output FOLDER."),
        (kind == "pdf" and not output, "--format pdf needs --output FILE.pdf, or --output FOLDER."),
        (kind in FORMATS and output and output.is_dir(), f"For --format {kind}, --output names a file."),
    ):
        if is_wrong:
            raise click.UsageError(usage)
    # The inputs are listed first, so that files that we write are not found and read again.
    listed = list(find_inputs(images)) if pictures or kind not in FORMATS else []
    with ExitStack() as stack:
        writers: list[Writer] = [Pictures(listed, pictures)] if pictures else []
        if output and kind not in FORMATS:
            writers += [
                PdfFiles(listed, output, stack) if kind == "pdf" else XmlFiles(listed, output, kind, True)
            ]
        table = output if kind in FORMATS else None
        parts = filter(None, (model, model and model / "graph", graph, lm, weights, finder))
        others = chain(_tables(images), parts)
        targets = [file for writer in writers for file in writer.files()]
        require_no_input([*targets, table] if table else targets, listed or find_inputs(images), others)

        recognizer, failed = Recognizer(model, graph, lm, weights, finder=finder, **search), False
        stream = stack.enter_context(stack.enter_context(atomic_path(table)).open("wb")) if table else None
        # A program that has put a stream in the place of stderr would miss the warnings of other processes.
        may_fork = not writers and sys.stderr is sys.__stderr__
        for result in read_inputs(
            recognizer, listed or find_inputs(images), nbest, kind != "text", layout, upright, may_fork
        ):
            for name, reading in result.lines if kind in FORMATS else ():
                if not isinstance(reading, SatrError):
                    (stream or sys.stdout.buffer).write(FORMATS[kind](name, reading))
            (stream or sys.stdout.buffer).flush()
            for error in write_all(writers, result):
                click.echo(str(error), err=True)
                failed = True
    sys.exit(failed)


def _tables(inputs: tuple[str, ...]) -> Iterator[Path]:
    """Those of the data directories."""
    from satr.base.files import is_file
    from satr.data.datadir import TABLES

    folders = (name for name in inputs if is_file(Path(name, "images.scp")))
    yield from (Path(folder, name) for folder in folders for name in (*TABLES, "spk2utt"))
