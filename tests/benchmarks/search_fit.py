"""Finds the numbers that turn posteriors into probabilities, and shows how well they then hold.

Usage: python tests/benchmarks/search_fit.py MODEL DATA_DIR...

The data directories are tuning sets. It prints the bundle's calibration. Then it searches them all, and for
each kind of query prints the slope and the bias that would correct its log odds: at best, 1 and 0.
"""

import sys
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from satr.index import Added, Index
from satr.index.entries import make_entry
from satr.index.evaluation import Transcripts
from satr.index.spellings import behind_clitics
from satr.index.spots import GREEDY, FrameSpotter, LatticeSpotter
from satr.index.terms import Term, split_terms
from satr.index.tuning import calibrate, logistic_regression
from satr.index.writer import Source, writing
from satr.lattice.calibration import Calibration
from satr.recognizer import Recognizer
from satr.recognizer.inputs import find_inputs
from satr.scoring.search import Detection, average_precision, calibration_bands
from satr.scoring.transcripts import read_references


def read(model, folders):
    """A spotter, what it takes of each line, and the calibration to start from."""
    lines = [
        line
        for sheet in Recognizer(model).score_sheets(find_inputs(folders))
        for line in sheet.lines
        if line.width
    ]
    reader = lines[0].reader
    if not reader.bundle.graph:
        return FrameSpotter(reader.model.labels), {line.name: line.frames for line in lines}, GREEDY
    lattices = {line.name: reader.search.lattices([(line.name, line.frames)])[0] for line in lines}
    return LatticeSpotter(reader.search.paths, reader.search.weights), lattices, Calibration()


def check(kind, index, holders, **options):
    found = [
        Detection(query, hit.probability, hit.line in holders[query])
        for query in holders
        for hit in index.search(query, 0, **options)
    ]
    chance = np.array([d.probability for d in found]).clip(1e-4, 1 - 1e-4)
    terms = np.c_[np.log(chance / (1 - chance)), np.ones(len(found))]
    slope, bias = logistic_regression(terms, np.array([d.is_right for d in found], float), np.array([1, 0]))
    precision = 100 * average_precision(found, sum(map(len, holders.values())))
    bands = "  ".join(
        f"{band.mean_probability:.2f}:{band.share_right:.2f}" for band in calibration_bands(found)
    )
    print(
        f"{kind}: pooled AP {precision:.2f}, slope {slope:.2f}, bias {bias:.2f}; said:right {bands}",
        flush=True,
    )


def check_all(index, truth, count=600):
    def some(queries):
        return sorted(queries)[:: max(len(queries) // count, 1)]

    def holding(queries):
        return {query: truth.holding(split_terms(query, prefixes=True)) for query in some(queries)}

    words = truth.words()
    check("words", index, holding(words))
    check("prefixes", index, holding({f"{word[: max(3, len(word) - 2)]}*" for word in words}))
    stems = some({word.removeprefix("ال") for word in words if len(word) > 4})
    behind = {
        s: set().union(*(truth.holding([Term(form, form)]) for form in behind_clitics(s))) for s in stems
    }
    check("clitics", index, behind, clitics=True)
    for size in 2, 3:
        runs = {
            " ".join(line[n : n + size]) for line in truth.terms.values() for n in range(len(line) - size + 1)
        }
        check(f"phrases of {size}", index, holding(runs))


def write_index(path, spotter, lines, calibration):
    entries = [
        make_entry(key, "", spotter.spots(x, calibration.scale), calibration) for key, x in lines.items()
    ]
    with writing(path, Added()) as writer:
        writer.add(Source(path, "", [], ""), 1, 1, entries)
    return Index(path)


if __name__ == "__main__":
    spotter, lines, start = read(sys.argv[1], sys.argv[2:])
    texts = {k: text for folder in sys.argv[2:] for k, text in read_references(Path(folder, "text")).items()}
    fitted = calibrate(
        lambda scale: {key: spotter.spots(x, scale)[0] for key, x in lines.items()}, texts, start
    )
    print(asdict(fitted))
    with tempfile.TemporaryDirectory() as scratch:
        check_all(write_index(Path(scratch, "index"), spotter, lines, fitted), Transcripts(texts))
