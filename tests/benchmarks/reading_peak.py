"""What reading in integers gains and costs against float32, and its share of the CPU's peak.

Usage: python tests/benchmarks/reading_peak.py MODEL DATA_DIR

The peak is that of numpy's product of large float32 matrices, on the same cores. With AVX2 or VNNI, an
instruction takes twice as many products in 16 bits, and four times as many in 8, which gives the peak in
integers.
"""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import products
from rapidfuzz.distance import Levenshtein

from satr import Recognizer
from satr.bundle.shipped import find_model
from satr.data.datadir import read_data_dir
from satr.optical.reader import NetworkReader
from satr.optical.stored import StoredModel


def quickest(work, rounds):
    """Its least seconds, and its result."""
    seconds = []
    for _ in range(rounds):
        started = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - started)
    return min(seconds), result


model, lines = StoredModel.load(find_model(sys.argv[1])), read_data_dir(Path(sys.argv[2]))
images = [model.spec.image.read(line.image) for line in lines]
wide, narrow = np.multiply(
    products.products_in_a_column(model, model.spec.reading.stretch), sum(image.shape[1] for image in images)
)
peak = products.peak(2)
print(f"The peak is {peak / 1e9:.0f} billion products a second.")
print(f"A line has {(wide + narrow) / len(lines) / 1e6:.0f} million.")

recognizer = Recognizer(sys.argv[1])
for precision, rounds in ("int8", 3), ("float32", 1):
    spec = replace(model.spec, reading=replace(model.spec.reading, precision=precision))
    reader = recognizer._reader.model._reader = NetworkReader.on_cpu(replace(model, spec=spec))
    alone, _ = quickest(lambda reader=reader: list(reader.log_posteriors(images)), rounds)
    whole, texts = quickest(lambda: list(recognizer.read(str(line.image) for line in lines)), rounds)
    errors = sum(Levenshtein.distance(text, line.text) for (_, text), line in zip(texts, lines, strict=True))
    print(f"{precision}: CER {100 * errors / sum(len(line.text) for line in lines):.2f}")
    for name, seconds in ("the network", alone), ("from file to text", whole):
        shares = f"{(wide + narrow) / peak / seconds:.0%} of the peak of float32"
        if precision == "int8":
            shares += f", {(wide / 2 + narrow / 4) / peak / seconds:.0%} of that of integers"
        print(f"  {name}: {len(lines) / seconds:.0f} lines/s, {shares}")
