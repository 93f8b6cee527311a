"""Estimation by lmplz where it is found and fits, and otherwise by the built-in estimator."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from satr.base.errors import SatrError
from satr.lm.arpa import write_arpa
from satr.lm.estimation import estimate
from satr.lm.kenlm import Lmplz, UnfitTextError, find_lmplz
from satr.lm.model import UNKNOWN, NgramModel
from satr.lm.text import Text, read_token_lines

log = logging.getLogger(__name__)

_UNFIT = "lmplz cannot smooth so small or so even a text, so the built-in estimator takes over."


@dataclass(frozen=True)
class Trainer:
    order: int
    smoothing: str
    lmplz: Lmplz | None

    @classmethod
    def choose(cls, order: int, smoothing: str, estimator: str, memory: str, scratch: Path) -> "Trainer":
        """`estimator` is auto, builtin or lmplz. The choice is logged."""
        program = find_lmplz() if estimator != "builtin" and smoothing == "kn-interp" else None
        if estimator == "lmplz" and smoothing != "kn-interp":
            raise SatrError("--estimator lmplz", "does only kn-interp.", "Use --estimator builtin.")
        if estimator == "lmplz" and not program:
            raise SatrError("--estimator lmplz", "lmplz is not on PATH.", "Run utils/install_kenlm.sh.")
        who = f"{program}, in {memory} of memory" if program else "the built-in estimator"
        log.info("Estimating %s %d-grams with %s.", smoothing, order, who)
        return cls(order, smoothing, Lmplz(program, order, memory, scratch) if program else None)

    def estimate(self, text: Text, vocabulary: list[str]) -> NgramModel:
        if self.lmplz:
            try:
                return self.lmplz.estimate(text.lines(), vocabulary)
            except UnfitTextError:
                log.info(_UNFIT)
        return estimate(text, vocabulary, self.order, self.smoothing)

    def train(
        self, paths: Sequence[Path], vocabulary: list[str] | None, output: Path, encoding: str | None
    ) -> None:
        """From files of tokens to an ARPA file."""
        if self.lmplz:
            try:
                return self.lmplz.train(read_token_lines(paths, encoding), vocabulary, output)
            except UnfitTextError:
                log.info(_UNFIT)
        text = Text.read(paths, encoding)
        # In the order of the text, common words lie together, which suits the processor's cache.
        vocabulary = vocabulary or text.words + [UNKNOWN] * (UNKNOWN not in text.words)
        return write_arpa(estimate(text, vocabulary, self.order, self.smoothing), output)
