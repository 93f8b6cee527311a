"""The numbers that turn a word's posterior in a lattice into the probability that a search is right."""

import math
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any, Self

from satr.base.errors import SatrError
from satr.base.files import read_record, write_record

CALIBRATION = "calibration.json"  # in the decode directory of dev

_VERSION = 1
_WAY_OUT = "steps/score_search.sh makes it."
_MOST_WEIGHT = 100
_MOST_COST = 20.0


@dataclass(frozen=True)
class Calibration:
    """The defaults are those of the bundle arabic."""

    scale: float = 0.6  # of the paths' costs, once they are divided by any LM weight above 1
    # The log odds that a word is there: a weight for each term of `evidence`.
    bias: float = -1.69
    posterior: float = 0.83
    length: float = 0.95
    cost: float = 0.17
    # What is added to the log odds that a near spelling of it is there in its place.
    near_bias: float = 0.68
    near_cost: float = 0.29

    def log_odds(self, posterior: float, length: int, cost: float) -> tuple[float, float]:
        """Those of the word, and what is added for its near spellings."""
        _, odds, size, rarity = evidence(posterior, length, cost)
        own = self.bias + self.posterior * odds + self.length * size + self.cost * rarity
        return own, self.near_bias + self.near_cost * rarity

    def write(self, path: Path) -> None:
        write_record(path, _VERSION, asdict(self))

    @classmethod
    def read(cls, path: Path) -> Self:
        try:
            return cls.parse(read_record(path, _VERSION, _WAY_OUT))
        except (KeyError, TypeError, ValueError, OverflowError) as error:
            raise SatrError(path, f"is damaged ({error}).", _WAY_OUT) from error

    @classmethod
    def parse(cls, given: dict[str, Any]) -> Self:
        """Raises KeyError, TypeError, ValueError or OverflowError if they are damaged."""
        numbers = [float(given[field.name]) for field in fields(cls)]
        if not (all(abs(number) <= _MOST_WEIGHT for number in numbers) and numbers[0] > 0):
            raise ValueError("a number of the calibration is out of range")
        return cls(*numbers)


def evidence(posterior: float, length: int, cost: float) -> tuple[float, float, float, float]:
    """`cost` is the language model's. One who types a rare or a long word knows more than that model did."""
    return 1.0, posterior_odds(posterior), math.log(length), min(max(cost, 0.0), _MOST_COST)


def posterior_odds(posterior: float) -> float:
    """Its log odds, which stay finite at 1."""
    return math.log(posterior / (1.01 - posterior))
