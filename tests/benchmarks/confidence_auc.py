"""How well confidences tell wrong words from right ones: the area under the ROC curve.

Usage: python tests/benchmarks/confidence_auc.py REF CTM...

A word is right if the scorer's alignment pairs it with an equal word. Deletions do not count.
"""

import sys
from pathlib import Path

import numpy as np

from satr.formats.ctm import read_ctm
from satr.scoring.counts import align
from satr.scoring.transcripts import read_references


def are_right(reference, words):
    return [theirs == ours for theirs, ours in align(reference.split(), [w.text for w in words]) if ours]


def auc(confidences, right):
    """The chance that a right word has a higher confidence than a wrong one. A tie counts half."""
    confidences, right = np.asarray(confidences), np.asarray(right)
    wrong = np.sort(confidences[~right])
    beaten = sum(np.searchsorted(wrong, confidences[right], side).sum() for side in ("left", "right")) / 2
    return beaten / (right.sum() * len(wrong))


def report(references, ctm):
    rows = [
        (word.confidence, is_right, word.text in references[key].replace(" ", ""))
        for key, words in read_ctm(ctm).items()
        for word, is_right in zip(words, are_right(references[key], words), strict=True)
    ]
    confidence, right, is_written = map(np.array, zip(*rows, strict=True))
    # Such a word is wrong, though the reference has its letters: most differ only in a space.
    clear = right | ~is_written
    print(
        f"AUC {auc(confidence, right):.3f}, over {len(rows):,} words; {right.mean():.1%} are right, "
        f"and the mean confidence is {confidence.mean():.1%}. Without the {(~clear).sum():,} wrong words "
        f"whose letters the reference has: {auc(confidence[clear], right[clear]):.3f}. {ctm}"
    )


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    for name in sys.argv[2:]:
        report(read_references(Path(sys.argv[1])), Path(name))
