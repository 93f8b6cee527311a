"""The numbers that steer the search. Costs and beams are in the optical model's nats."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from satr.errors import SatrError
from satr.files import read_record, write_record

_VERSION = 1
_WAY_OUT = "Stage 7 tunes the weights."


@dataclass(frozen=True)
class Weights:
    """A path costs -log p(frames) + alpha * log prior + lm_weight * graph cost + penalty * tokens."""

    lm_weight: float = 0.7
    penalty: float = 0.0
    alpha: float = 0.45
    priors: str = "mean"

    def write(self, path: Path) -> None:
        write_record(path, _VERSION, asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        fields = read_record(path, _VERSION, _WAY_OUT)
        try:
            return cls(
                float(fields["lm_weight"]), float(fields["penalty"]), float(fields["alpha"]), fields["priors"]
            )
        except (KeyError, TypeError, ValueError) as error:
            raise SatrError(path, f"is damaged ({error}).", _WAY_OUT) from error


@dataclass(frozen=True)
class Beams:
    beam: float = 10.0
    lattice_beam: float = 6.0
    max_active: int = 2000
