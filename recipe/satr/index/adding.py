"""One run of indexing, over inputs of every kind."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from satr.base.errors import SatrError
from satr.index import Added, Name
from satr.index.decoded import add_decoded, is_decode_directory
from satr.index.images import add_images
from satr.index.writer import writing
from satr.recognizer.segmenting import Layout


def add_inputs(
    index: Path,
    added: Added,
    inputs: Sequence[str],
    model: Name | None = None,
    layout: Layout = "auto",
    upright: bool = False,
    finder: Name | None = None,
    data: Name | None = None,
    prune: bool = False,
) -> Iterator[SatrError]:
    """Counts in `added`, and yields what cannot be read as soon as it is met."""
    decoded = [name for name in inputs if is_decode_directory(Path(name))]
    if data is not None and not decoded:
        raise SatrError(
            data, "is of no use without a decode directory.", "Name it as an input, to read its images."
        )
    with writing(index, added) as writer:
        for name in decoded:
            try:
                add_decoded(writer, Path(name), None if data is None else Path(data))
            except SatrError as error:
                yield error
        if others := [name for name in inputs if name not in decoded]:
            yield from add_images(writer, others, model, layout, upright, finder)
        if prune:
            writer.remove_missing()
