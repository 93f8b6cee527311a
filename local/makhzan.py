#!/usr/bin/env python3
"""Makhzan, the outside text for UHWR's unconstrained condition, from your copy to one text file."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click
from lxml import etree

from satr.base.errors import SatrError
from satr.base.files import write_lines
from satr.cli.options import DIRECTORY, NEW_FILE

# Any other element starts a paragraph.
_INLINE = ("annotation", "sup")


def paragraphs(path: Path) -> Iterator[str]:
    """The text under <body>, a paragraph or a line of verse at a time."""
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True)
    for body in etree.fromstring(path.read_bytes(), parser).iter("body"):
        etree.strip_tags(body, *_INLINE)
        for text in body.itertext():
            yield from (" ".join(words) for line in str(text).splitlines() if (words := line.split()))


def read_corpus(source: Path) -> Iterator[str]:
    files = words = 0
    for path in sorted(source.rglob("[!.]*.xml")):
        try:
            lines = list(paragraphs(path))
        except etree.XMLSyntaxError as error:
            click.echo(f"warning: {path}:{error.lineno}: left out, as it is not XML: {error.msg}.", err=True)
            continue
        files += bool(lines)
        words += sum(line.count(" ") + 1 for line in lines)
        yield from lines
    if not words:
        way_out = "Give a copy of github.com/zeerakahmed/makhzan."
        raise SatrError(source, "holds no XML file with text under <body>.", way_out)
    click.echo(f"{source}: {words:,} words in {files:,} documents.", err=True)


@click.command()
@click.argument("source", type=DIRECTORY)
@click.argument("output", type=NEW_FILE)
def main(source: Path, output: Path) -> None:
    """Write the text of SOURCE, a copy of github.com/zeerakahmed/makhzan, to OUTPUT for --extra-text.

    Makhzan is free to use, but not to republish.
    """
    try:
        write_lines(output, read_corpus(source))
    except (SatrError, OSError) as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
