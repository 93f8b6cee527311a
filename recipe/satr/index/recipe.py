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
    system = System.read(named) if named else _best_with_lattices(work)
    if system and system.set_name != "dev":
        cause = "was not scored on dev."
        raise SatrError(system.directory, cause, "Name the system's decode directory of dev.")
    decoded = other_sets(system) | {"dev": system} if system else {}
    if system:
        _calibration(system.directory, work / "data/dev/text").write(system.directory / CALIBRATION)
    results = []
    with atomic_directory(work / "exp/search", _RESULTS) as fresh:
        for name in sets or decoded:
            if name in decoded:
                results += _score_set(decoded[name].directory, work / "data" / name, fresh, queries)
            elif system:
                logger.warning(f"{system.directory}: its system was not scored on {name}, so nor is search.")
        write_lines(fresh / _RESULTS, results)
    return "".join(f"{line}\n" for line in results)


def _best_with_lattices(work: Path) -> System | None:
    if any(system.pass_ in ("first", "rescored") for system in scored_systems(work)):
        return best_system(work, needs_graph=True)[0]
    logger.warning(f"{work}: has no system with lattices that was scored on dev, so search is not scored.")
    return None


def _score_set(decoded: Path, data: Path, folder: Path, queries: Sequence[str] | None) -> list[str]:
    index, text = folder / f"{data.name}.db", data / "text"
    if errors := Index(index).add(decoded, data=data).errors:
        raise errors[0]
    if not (queries or Transcripts(read_references(text)).words()):
        logger.warning(f"{text}: has no word of three letters or more, so search is not scored on it.")
        return []
    return [
        f"Search in {data.name}, with {decoded.parent.name}/{decoded.name}",
        evaluate(text, index, queries),
        "",
    ]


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
