"""Reading with no graph: the likeliest label of each frame."""

import numpy as np

from satr.script.labelset import LabelSet
from satr.search.ctm import Word
from satr.search.frames import Frames
from satr.search.hypotheses import Hypothesis


def greedy_text(log_posteriors: Frames, labels: LabelSet) -> str:
    return Hypothesis(labels, log_posteriors.argmax(1).tolist()).text()


def greedy_words(log_posteriors: Frames, labels: LabelSet) -> list[Word]:
    return Hypothesis(labels, log_posteriors.argmax(1).tolist()).words(np.exp(log_posteriors.max(1)))
