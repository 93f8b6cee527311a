"""The labels' priors, by which posteriors are divided for the search (Bluche 2014, IV.B)."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record
from satr.formats.matrices import Frames
from satr.script.labelset import LabelSet

_VERSION = 1
_WAY_OUT = "Stage 3 estimates the priors."
# A label that training hardly saw must not win by its tiny prior alone.
_FLOOR = 1e-5


@dataclass(frozen=True)
class Priors:
    mean: NDArray[np.float64]  # the mean posterior over the training set
    kappa: float  # the blank's prior, in the kind where the other labels share the rest evenly

    @classmethod
    def estimate(cls, log_posteriors: Iterable[Frames], kappa: float) -> Self:
        sums = np.asarray(sum(np.exp(frames).sum(0, np.float64) for frames in log_posteriors))
        return cls(sums / sums.sum(), kappa)

    def log(self, kind: str) -> NDArray[np.float32]:
        """`kind` is "mean" or "blank"."""
        if kind == "mean":
            return np.log(np.maximum(self.mean, _FLOOR)).astype(np.float32)
        others = len(self.mean) - 1
        return np.log([self.kappa] + [(1 - self.kappa) / others] * others).astype(np.float32)

    def write(self, model: Path, labels: LabelSet) -> None:
        fields = {"labels": labels.digest, "kappa": self.kappa, "mean": self.mean.tolist()}
        write_record(model / "priors.json", _VERSION, fields)

    @classmethod
    def read(cls, model: Path, labels: LabelSet) -> Self:
        fields = read_record(model / "priors.json", _VERSION, _WAY_OUT)
        if fields.get("labels") != labels.digest:
            raise SatrError(model / "priors.json", "was made for a model with other labels.", _WAY_OUT)
        try:
            mean, kappa = np.array(fields["mean"], float).reshape(len(labels)), float(fields["kappa"])
            if not (((mean >= 0) & (mean <= 1)).all() and 0 < kappa < 1):
                raise ValueError("a prior is not a probability")
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise SatrError(model / "priors.json", f"is damaged ({error}).", _WAY_OUT) from error
        return cls(mean, kappa)
