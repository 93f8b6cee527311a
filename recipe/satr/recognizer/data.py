"""The frame scores of a data directory's lines."""

import logging
from collections.abc import Iterator, Sequence

from satr.base.errors import SatrError
from satr.data.datadir import Utterance
from satr.formats.matrices import Frames
from satr.recognizer.models import Scorer
from satr.recognizer.stream import score_lines

logger = logging.getLogger(__name__)


def score_data(model: Scorer, lines: Sequence[Utterance]) -> Iterator[tuple[str, Frames]]:
    """By key. A line whose image cannot be read is named, and has no frames."""
    for line, (prepared, frames) in zip(
        lines, score_lines(model, (line.image for line in lines)), strict=True
    ):
        if isinstance(prepared, SatrError):
            logger.warning(f'line "{line.key}" gets no text: {prepared.place}: {prepared.cause}')
        yield line.key, frames
