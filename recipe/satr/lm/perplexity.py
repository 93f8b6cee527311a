"""How well a model predicts a text."""

from dataclasses import dataclass

import numpy as np

from satr.lm.model import BOS, EOS, UNKNOWN, Floats, NgramModel
from satr.lm.text import Text


@dataclass(frozen=True)
class Evaluation:
    """As in SRILM, the end of a line is predicted and unknown words are not."""

    lines: int
    tokens: int
    unknown: int
    log_prob: float

    @property
    def perplexity(self) -> float:
        return float(10 ** (-self.log_prob / (self.tokens - self.unknown + self.lines)))

    def __str__(self) -> str:
        return (
            f"perplexity {self.perplexity:.2f}, OOV rate {100 * self.unknown / self.tokens:.2f}% "
            f"({self.unknown:,} of {self.tokens:,} tokens, {self.lines:,} lines)"
        )


def evaluate(model: NgramModel, text: Text) -> Evaluation:
    log_probs = score_tokens(model, text)
    known = np.isfinite(log_probs)
    lines = int(np.count_nonzero(text.ids == EOS))
    return Evaluation(lines, text.size, int((~known).sum()), float(log_probs[known].sum(dtype=np.float64)))


def score_tokens(model: NgramModel, text: Text) -> Floats:
    """log10 p of each token but <s>. It is -inf for an unknown word, which is <unk> in later histories."""
    ids = text.ids_in(model.words)
    log_probs = model.log_probs(ids)
    if UNKNOWN in model.words:
        log_probs[ids == model.words.index(UNKNOWN)] = -np.inf
    return log_probs[np.flatnonzero(ids != BOS)]
