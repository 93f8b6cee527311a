"""Learning curves, and error against the language model's weight. What a system lacks is left out."""

import json
import logging
import math
import re
from pathlib import Path
from typing import Any

from satr.base.textfile import read_lines
from satr.lattice.settings import Weights

logger = logging.getLogger(__name__)

_CLOCKS = ("epoch", "iteration", "step", "minutes")  # the first that a record has is its x axis
_POINT = re.compile(r"wer_(\d+(?:\.\d+)?)_(-?\d+(?:\.\d+)?)")
_RATE = re.compile(r"%([WC]ER) (\d+\.\d+) ")


def learning_curves(exp: Path) -> list[dict[str, Any]]:
    """A curve for each number that a model's training.json records at its checks."""
    curves = []
    for path in sorted(exp.glob("*/training.json")):
        try:
            checks = [
                {name: x for name, x in check.items() if type(x) in (int, float) and math.isfinite(x)}
                for check in json.loads(path.read_bytes()).get("checks", [])
            ]
        except (ValueError, TypeError, AttributeError, OverflowError):
            logger.warning(f"{path}: is damaged, so the model has no learning curve.")
            continue
        clock = next((name for name in _CLOCKS if all(name in check for check in checks)), "check")
        for measure in dict.fromkeys(name for check in checks for name in check if name not in _CLOCKS):
            points = [(c.get(clock, n), c[measure]) for n, c in enumerate(checks, 1) if measure in c]
            curves.append({"model": path.parent.name, "x": clock, "y": measure, "points": points})
    return curves


def tuning_curves(decoded: Path | None) -> dict[str, Any] | None:
    """The rates in the files wer_<LM weight>_<penalty> of a decode directory, at the chosen penalty."""
    if not (decoded and (decoded / "weights.json").exists()):
        return None
    chosen = Weights.read(decoded / "weights.json")
    curves: dict[str, list[tuple[float, float]]] = {"WER": [], "CER": []}
    for path in decoded.glob("wer_*"):
        if (point := _POINT.fullmatch(path.name)) and float(point[2]) == chosen.penalty:
            for _, line in read_lines(path):
                if rate := _RATE.match(line):
                    curves[rate[1]].append((float(point[1]), float(rate[2])))
    weights = {"weight": chosen.lm_weight, "penalty": chosen.penalty, "alpha": chosen.alpha}
    return weights | {measure: sorted(points) for measure, points in curves.items()}
