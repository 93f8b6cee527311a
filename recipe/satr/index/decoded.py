"""Indexing a decode directory, whose lattices are there already."""

import logging
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Self

import numpy as np

from satr.base.errors import SatrError
from satr.base.files import is_file
from satr.bundle.manifest import MANIFEST, Bundle
from satr.decode.system import System, tuned_weights
from satr.formats.tables import locate_image, read_records
from satr.image.opening import open_image
from satr.image.preparation import Preparation
from satr.index.entries import Entry, make_entry
from satr.index.spots import LatticeSpotter
from satr.index.writer import Source, Writer
from satr.lattice.calibration import CALIBRATION, Calibration
from satr.lattice.directory import DecodeDirectory, StoredLattice
from satr.lattice.settings import Weights
from satr.recognizer.models import load_model
from satr.recognizer.stream import Grey, in_threads, placed

logger = logging.getLogger(__name__)

_BATCH = 256  # lines that are stored together, as the lines of a page are


def is_decode_directory(path: Path) -> bool:
    return is_file(path / "decode.json")


def other_sets(system: System) -> dict[str, System]:
    """The scored decode directories of the same system, by the names of their sets."""
    others = (
        System.read(path.parent) for path in sorted(system.directory.absolute().parent.glob("*/decode.json"))
    )

    def parts(one: System) -> object:
        return one.pass_, one.model, one.graph, one.lm, one.priors

    return {s.set_name: s for s in others if s.set_name and system.pass_ and parts(s) == parts(system)}


def data_directory_of(system: System) -> Path | None:
    """That of its set, if it lies in a work directory."""
    sets = (folder / "data" / (system.set_name or "") for folder in system.directory.absolute().parents)
    return next((data for data in sets if is_file(data / "images.scp")), None)


@dataclass(frozen=True)
class Decoded:
    """A decode directory, with what was tuned for its system on dev."""

    system: System
    lattices: DecodeDirectory
    weights: Weights
    calibration: Calibration

    @classmethod
    def open(cls, directory: Path) -> Self:
        lattices, system = DecodeDirectory.open(directory), System.read(directory)
        tuned = system if system.weights else other_sets(system).get("dev", system)
        weights, calibration = tuned.weights, Calibration()
        if not weights and system.model and system.graph and system.is_current():
            if is_file(system.model / MANIFEST):
                bundle = Bundle.open(system.model, with_graph=False)
                weights = bundle.weights if system.lm else None
                calibration = bundle.calibration or calibration
            elif system.lm:
                weights = tuned_weights(system.model, system.graph, system.lm, system.priors)[1]
        if is_file(tuned.directory / CALIBRATION):
            calibration = Calibration.read(tuned.directory / CALIBRATION)
        return cls(system, lattices, weights or lattices.reader.searched_with, calibration)


def add_decoded(writer: Writer, directory: Path, data: Path | None) -> None:
    """`data` has its images, which give the hits their files and boxes."""
    decoded = Decoded.open(directory)
    table = (data := data or data_directory_of(decoded.system)) and data / "images.scp"
    parts = [directory / "words.txt", *decoded.lattices.files, *([table] if table else [])]
    if not writer.needs(source := Source(directory, "", parts, f"{decoded.weights} {decoded.calibration}")):
        return
    images = (
        {key: locate_image(entry, table.parent) for _, key, entry in read_records(table)} if table else {}
    )
    preparation = _preparation(decoded.system) if images else None
    if not preparation:
        lacking = (
            "the model that read them is not known" if images else "its images are not known (see --data)"
        )
        logger.warning(f"{directory}: its hits get no boxes, since {lacking}.")
    spotter = LatticeSpotter(decoded.lattices.reader, decoded.weights)

    def entry(stored: StoredLattice) -> tuple[Entry, SatrError | None]:
        lattice, image = stored.parse(decoded.lattices.reader), images.get(stored.key)
        line, size, error = None, (0, 0), None
        if image and preparation:
            try:
                grey = Grey(str(image), open_image(image), np.eye(3))
                line, size = placed(grey, *preparation.prepare(grey.image, grey.place)), grey.image.size
            except SatrError as fault:
                error = SatrError(fault.place, fault.cause, fault.way_out)
        text, found = spotter.best_text(lattice), spotter.spots(lattice, decoded.calibration.scale)
        return make_entry(stored.key, text, found, decoded.calibration, line, size, image), error

    batch: list[Entry] = []
    page = source.done + 1
    for made, error in in_threads(entry, islice(decoded.lattices.stored(), source.done * _BATCH, None)):
        if error:
            logger.warning(f'line "{made.name}" gets no boxes: {error.place}: {error.cause}')
        batch.append(made)
        if len(batch) == _BATCH:
            writer.add(source, page, page + 1, batch)
            batch, page = [], page + 1
    writer.add(source, page, page, batch)


def _preparation(system: System) -> Preparation | None:
    with suppress(SatrError):
        if system.model:
            return load_model(system.model).preparation
    return None
