"""Indexes of lines whose readings are given, through a decode directory."""

import numpy as np

from satr.index import Index
from satr.lattice._native import Lattice
from satr.lattice.directory import write_lattices
from satr.lattice.paths import PathReader
from satr.script.joining import to_labels
from satr.script.labelset import LabelSet
from satr.script.order import to_scan_order
from tests.searching import PLAIN, with_blanks


def write_decoded(folder, lines):
    """`lines` has for each key a text, or several with their costs. The tokens are single characters."""
    lines = {key: {texts: 0} if isinstance(texts, str) else texts for key, texts in lines.items()}
    every = [text for texts in lines.values() for text in texts]
    labels, words = LabelSet.from_texts(every), ["<eps>", "▁", *sorted(set("".join(every)) - {" "})]
    reader = PathReader(words, labels, np.zeros(len(labels), np.float32), PLAIN)

    def lattice(texts):
        rows, states, length = [], 0, max(2 * len(to_labels(text)) for text in texts)
        for text, cost in texts.items():
            frames, source = with_blanks(labels.encode(text)), 0
            for character in to_scan_order(text).replace(" ", "▁"):
                states += 1
                rows.append(f"{source} {states} {words.index(character)} 1,0,")
                source = states
            timing = "_".join(str(k + 1) for k in frames + [0] * (length - len(frames)))
            rows.append(f"{source} {-len(text)},{cost},{timing}")
        return Lattice.from_text("\n".join(rows), len(words), len(labels))

    write_lattices(folder, (1, 1), reader, [(key, lattice(texts)) for key, texts in lines.items()])
    return folder


def index_of(folder, lines):
    index = Index(folder / "index.db")
    assert not index.add(write_decoded(folder / "decoded", lines)).errors
    return index
