"""satr search"""

import logging
import math
import sys
from pathlib import Path

import click

from satr.cli.options import COUNT, FILE, NEW_FILE, encoding_option

logger = logging.getLogger(__name__)

_QUOTED = 50  # characters of a query, in a warning


@click.command()
@click.argument("index", type=FILE)
@click.argument("words", metavar="[QUERY]", nargs=-1)
@click.option(
    "--queries", type=click.Path(dir_okay=False, path_type=Path), help="A file with a query on each line."
)
@encoding_option
@click.option(
    "--threshold", type=click.FloatRange(0, 1), default=0.1, help="The least probability. 0 prints all."
)
@click.option("--limit", type=COUNT, help="The most hits for each query.")
@click.option("--clitics", is_flag=True, help="Also find a word behind و, ف, ب, ل and ال.")
@click.option("--strict", is_flag=True, help="Find a word only as it is typed, with its marks and forms.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["text", "jsonl"]),
    default="text",
    help="jsonl has each hit's file, page and box, and the text of its line.",
)
@click.option("--html", type=NEW_FILE, help="Also write a page that shows each hit in its handwriting.")
def search(
    index: Path,
    words: tuple[str, ...],
    queries: Path | None,
    encoding: str | None,
    threshold: float,
    limit: int | None,
    clitics: bool,
    strict: bool,
    kind: str,
    html: Path | None,
) -> None:
    """Find a word, a phrase, or a prefix that ends in *, in what `satr index` has read.

    It prints the query, the name of a line and the probability that the line holds it, the likeliest first.
    """
    from satr.base.textfile import read_lines
    from satr.index import Index
    from satr.index.hits import as_json, as_text
    from satr.index.terms import split_terms, why_never_found

    if bool(words) == bool(queries):
        raise click.UsageError("Give either a QUERY or --queries FILE.")
    if math.isnan(threshold):
        raise click.UsageError("--threshold is a number from 0 to 1.")
    if html:
        from satr.index.page import require_page

        require_page(html)
    asked = [line.strip() for _, line in read_lines(queries, encoding)] if queries else [" ".join(words)]
    if not asked:
        logger.warning(f"{queries}: has no queries.")
    shown, record = {}, as_json if kind == "jsonl" else as_text
    with Index(index) as opened:
        for query in dict.fromkeys(asked):
            if reason := why_never_found(split_terms(query)):
                brief = query[:_QUOTED] + "..." * (len(query) > _QUOTED)
                logger.warning(f"the query {brief!r} {reason}, so it finds nothing.")
            hits = opened.search(query, threshold, limit=limit, clitics=clitics, strict=strict)
            sys.stdout.buffer.writelines(map(record, hits))
            if html:
                shown[query] = hits
    sys.stdout.buffer.flush()
    if html:
        from satr.index.page import write_page

        write_page(html, index.name, shown, threshold)
