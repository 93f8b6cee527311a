"""Reading with no graph: the likeliest label of each frame."""

import numpy as np

from satr.formats.matrices import Frames
from satr.formats.page import Word
from satr.lattice.confidence import GREEDY, Curve, space_posteriors, with_confidences
from satr.lattice.hypothesis import Hypothesis
from satr.script.joining import SPACE
from satr.script.labelset import LabelSet


def greedy_text(log_posteriors: Frames, labels: LabelSet) -> str:
    return Hypothesis(labels, log_posteriors.argmax(1).tolist()).text()


def greedy_words(log_posteriors: Frames, labels: LabelSet) -> list[Word]:
    frame_confidences = greedy_frame_confidences(log_posteriors, labels)
    words = Hypothesis(labels, log_posteriors.argmax(1).tolist()).words(frame_confidences)
    return with_confidences(words, frame_confidences, space_posteriors(log_posteriors, labels), GREEDY)


def greedy_frame_confidences(log_posteriors: Frames, labels: LabelSet) -> Curve:
    """For each frame, what other letters leave. The best label of a frame beside it is no rival."""
    rivals, best = np.exp(log_posteriors), log_posteriors.argmax(1)
    rivals[:, [0, labels.index.get(SPACE, 0)]] = 0
    frames = np.arange(len(best))
    for step in -1, 0, 1:
        rivals[frames, best[(frames + step).clip(0, len(best) - 1)]] = 0
    frame_confidences: Curve = 1 - rivals.sum(1)
    return frame_confidences
