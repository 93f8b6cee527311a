"""The recipe's step: calibrate search on dev, index each set, and score it."""

import logging
from collections.abc import Sequence
from pathlib import Path

from satr.base.errors import SatrError
from satr.base.files import atomic_directory, write_lines
from satr.bundle.packing import best_system
from satr.decode.system import System, scored_systems
from satr.index import Index
from satr.index.decoded import Decoded, other_sets
from satr.index.evaluation import Transcripts, evaluate
from satr.index.spots import LatticeSpotter, Spot
from satr.index.tuning import calibrate
from satr.lattice.calibration import CALIBRATION, Calibration
from satr.scoring.transcripts import read_references

logger = logging.getLogger(__name__)

_RESULTS = "results.txt"
_MOST_TUNING_LINES = 3000


def score_work_dir(work: Path, named: Path | None, sets: Sequence[str], queries: Sequence[str] | None) -> str:
    """Writes exp/search, and gives the text of its results. `named` is a decode directory of dev."""
    if named or any(system.pass_ in ("first", "rescored") for system in scored_systems(work)):
        system = System.read(named) if named else best_system(work, needs_graph=True)[0]
    else:
        raise SatrError(
            work, "has no system with lattices that was scored on dev.", "Run stages 6 and 7 first."
        )
    if system.set_name != "dev":
        raise SatrError(
            system.directory, "was not scored on dev.", "Name the system's decode directory of dev."
        )
    decoded = other_sets(system) | {"dev": system}
    if unknown := [name for name in sets if name not in decoded]:
        raise SatrError(
            system.directory, f"has no scored twin for the set {unknown[0]}.", "Run stages 6 to 8 for it."
        )
    _calibration(system.directory, work / "data/dev/text").write(system.directory / CALIBRATION)
    results = []
    with atomic_directory(work / "exp/search", _RESULTS) as fresh:
        for name in sets or decoded:
            text, index = work / "data" / name / "text", fresh / f"{name}.db"
            for error in Index(index).add(decoded[name].directory, data=text.parent).errors:
                raise error
            heading = (
                f"Search in {name}, with {decoded[name].directory.parent.name}/{decoded[name].directory.name}"
            )
            if queries or Transcripts(read_references(text)).words():
                results += [heading, evaluate(text, index, queries), ""]
            else:
                logger.warning(
                    f"{text}: has no word of three letters or more, so search is not scored on it."
                )
        write_lines(fresh / _RESULTS, results)
    return "".join(f"{line}\n" for line in results)


def _calibration(directory: Path, text: Path) -> Calibration:
    (directory / CALIBRATION).unlink(missing_ok=True)
    decoded, references = Decoded.open(directory), read_references(text)
    keys = sorted(references)[:: -(-len(references) // _MOST_TUNING_LINES)]
    texts = {key: references[key] for key in keys}
    reader = decoded.lattices.reader
    lattices = {line.key: line.parse(reader) for line in decoded.lattices.stored() if line.key in texts}
    spotter = LatticeSpotter(reader, decoded.weights)

    def spots_at(scale: float) -> dict[str, list[Spot]]:
        return {key: spotter.spots(lattice, scale)[0] for key, lattice in lattices.items()}

    return calibrate(spots_at, texts, Calibration())
