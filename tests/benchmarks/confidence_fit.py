"""Fits the weights in satr.lattice.confidence, on a development set.

Usage: python tests/benchmarks/confidence_fit.py REF POSTERIORS_DIR DECODE_DIR...

Each decode directory has its weights.json. The AUC is of each half of the lines, fitted on the other.
"""

import sys
from pathlib import Path

import numpy as np
from confidence_auc import are_right, auc

from satr.decode.greedy import greedy_frame_confidences, greedy_words
from satr.formats.posteriors import list_posteriors
from satr.lattice.confidence import evidence, space_posteriors
from satr.lattice.directory import DecodeDirectory
from satr.lattice.settings import Weights
from satr.scoring.transcripts import read_references

reference_file, posteriors_dir, *decode_dirs = map(Path, sys.argv[1:])
references, labels = read_references(reference_file), DecodeDirectory.open(decode_dirs[0]).reader.labels
frames = {line.key: line.read(len(labels)) for line in list_posteriors(posteriors_dir.glob("*.ark"))}
half = {key: number % 2 for number, key in enumerate(sorted(frames))}


def from_lattices():
    for directory in decode_dirs:
        lattices, weights = DecodeDirectory.open(directory), Weights.read(directory / "weights.json")
        yield from ((key, *lattices.reader.best_path(lattice, weights)) for key, lattice in lattices)


def regression(terms, right):
    weights = np.zeros(terms.shape[1])
    for _ in range(10):  # Newton's method
        p = 1 / (1 + np.exp(-terms @ weights))
        weights += np.linalg.solve((terms.T * p * (1 - p)) @ terms, terms.T @ (right - p))
    return weights


def fit(name, lines):
    rows = [
        (terms, is_right, half[key])
        for key, words, frame_confidences in lines
        for terms, is_right in zip(
            evidence(words, frame_confidences, space_posteriors(frames[key], labels)),
            are_right(references[key], words),
            strict=True,
        )
    ]
    terms, right, part = map(np.array, zip(*rows, strict=True))
    odds = np.choose(part, [terms @ regression(terms[part != k], right[part != k]) for k in (0, 1)])
    print(f"{name} = {tuple(regression(terms, right).round(2).tolist())}  # AUC {auc(odds, right):.3f}")
    print(f"  the terms' means: {terms.mean(0).round(2)}")


fit("LATTICE", from_lattices())
fit(
    "GREEDY",
    ((key, greedy_words(f, labels), greedy_frame_confidences(f, labels)) for key, f in frames.items()),
)
