"""One bundle, loaded: from a line's frame scores to what is returned for it."""

import logging
from dataclasses import replace

import numpy as np

from satr.base.errors import SatrError
from satr.bundle.manifest import Bundle
from satr.formats.matrices import Frames
from satr.formats.page import Line
from satr.recognizer.boxes import word_boxes
from satr.recognizer.models import Model
from satr.recognizer.search import GraphSearch, GreedySearch
from satr.recognizer.stream import Scored

logger = logging.getLogger(__name__)

# Below this, the shipped networks get about half of the characters wrong, or more.
_LEAST_LETTER_CONFIDENCE = 0.75


class BundleReader:
    def __init__(self, bundle: Bundle, model: Model) -> None:
        self.model, self._language = model, bundle.language
        self._search = GraphSearch(model, bundle) if bundle.graph else GreedySearch(model)

    def read(self, scored: Scored, nbest: int, with_words: bool) -> Line | SatrError:
        image, frames = scored
        if isinstance(image, SatrError):
            return image
        if not len(frames):
            return Line("", nbest=(("", 0.0),)[:nbest])
        if not self.model.transitions and letter_confidence(frames) < _LEAST_LETTER_CONFIDENCE:
            logger.warning(
                f"{image.place}: is read with very low confidence, so much of its text is probably wrong. "
                "Check that it is one upright line of handwriting."
            )
        line = self._search(image.place, frames, nbest, with_words)
        boxes = word_boxes(line.words, image) if line.words else []
        words = tuple(replace(word, box=box) for word, box in zip(line.words, boxes, strict=True))
        return replace(line, words=words, language=self._language)


def letter_confidence(log_posteriors: Frames) -> float:
    """The mean posterior of the labels that a CTC network writes. It is 0 if it sees ink and writes nothing.

    Unlike the words' confidences it costs next to nothing, and no language model makes it look better.
    """
    written = log_posteriors[log_posteriors.argmax(1) > 0]
    return float(np.exp(written.max(1)).mean()) if len(written) else 0.0
