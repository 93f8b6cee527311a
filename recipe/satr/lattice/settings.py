"""The numbers that steer the search. Costs and beams are in the optical model's nats."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record

_VERSION = 1
_MOST_WEIGHT = 1000
_WAY_OUT = "Stage 7 tunes the weights."


@dataclass(frozen=True)
class Weights:
    """A path costs -log p(frames) + alpha * log prior + lm_weight * graph cost + penalty * tokens."""

    lm_weight: float = 0.7
    penalty: float = 0.0
    alpha: float = 0.45
    priors: str = "mean"
    # Time distortion penalties, beyond those that an HMM was trained with. CTC has none.
    loop_penalty: float = 0.0
    skip_penalty: float = 0.0

    @property
    def move_costs(self) -> tuple[float, float, float]:
        return self.loop_penalty, 0.0, self.skip_penalty

    def write(self, path: Path) -> None:
        write_record(path, _VERSION, asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        fields = read_record(path, _VERSION, _WAY_OUT)
        try:
            return cls.parse(fields)
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise SatrError(path, f"is damaged ({error}).", _WAY_OUT) from error

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        """Raises KeyError, TypeError, ValueError or OverflowError if they are damaged."""
        lm_weight, penalty, alpha = (float(fields[name]) for name in ("lm_weight", "penalty", "alpha"))
        loop, skip = (float(fields.get(name, 0)) for name in ("loop_penalty", "skip_penalty"))
        if not all(abs(weight) <= _MOST_WEIGHT for weight in (lm_weight, penalty, alpha, loop, skip)):
            raise ValueError("a weight is out of range")
        if not isinstance(fields["priors"], str):
            raise TypeError("the priors have no name")
        return cls(lm_weight, penalty, alpha, fields["priors"], loop, skip)


@dataclass(frozen=True)
class Beams:
    beam: float = 10.0
    lattice_beam: float = 6.0
    max_active: int = 2000

    @classmethod
    def parse(cls, fields: dict[str, Any]) -> Self:
        """Raises KeyError, TypeError, ValueError or OverflowError if they are damaged."""
        beams = cls(float(fields["beam"]), float(fields["lattice_beam"]), int(fields["max_active"]))
        if not (beams.beam > 0 and beams.lattice_beam >= 0 and 0 < beams.max_active < 2**31):
            raise ValueError("beam and max_active must be above 0, and lattice_beam at least 0")
        return beams
