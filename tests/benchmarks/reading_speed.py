"""Reading lines/s, from image file to text: ours with a graph, against the baseline read greedily.

Usage: python tests/benchmarks/reading_speed.py MODEL GRAPH DATA_DIR [--lines N] [--cpu-time]

The baseline has random weights, as quick as trained ones. Its lines are cropped, and batched by width.
Loading is not timed, and each reads the lines once before it is.
"""

import argparse
import time
from pathlib import Path

import torch
from baseline import Baseline
from torch.nn.utils.rnn import pad_sequence

from satr.data.datadir import read_data_dir
from satr.decode.greedy import greedy_text
from satr.image.preparation import Preparation
from satr.optical.isa import has_fast_bfloat16
from satr.recognizer import Recognizer
from satr.script.labelset import LabelSet


@torch.inference_mode()
def read_with_baseline():
    images = sorted((torch.from_numpy(Preparation(64).read(Path(path))).T for path in paths), key=len)
    for start in range(0, len(images), 16):
        batch = pad_sequence(images[start : start + 16], batch_first=True).mT
        for frames in baseline(batch).transpose(0, 1):
            yield greedy_text(frames.numpy(), labels)


def lines_per_second(read):
    list(read())
    started = clock()
    return len(list(read())) / (clock() - started)


parser = argparse.ArgumentParser(description=__doc__)
for name in "model", "graph", "data":
    parser.add_argument(name, type=Path)
parser.add_argument("--lines", type=int, default=1000)
parser.add_argument("--cpu-time", action="store_true", help="For a busy machine, with OMP_NUM_THREADS=1.")
options = parser.parse_args()
clock = time.process_time if options.cpu_time else time.perf_counter
paths = [str(line.image) for line in read_data_dir(options.data)[: options.lines]]
labels = LabelSet.read(options.model / "labels.txt")
baseline = Baseline(len(labels), torch.bfloat16 if has_fast_bfloat16() else torch.float32).eval()
greedy, with_graph = Recognizer(options.model), Recognizer(options.model, options.graph)

theirs = lines_per_second(read_with_baseline)
print(f"baseline, greedy: {theirs:.0f} lines/s, on {torch.get_num_threads()} threads")
for name, read in {
    "with the graph": lambda: with_graph.read(paths),
    "greedy": lambda: greedy.read(paths),
    "with the graph and word boxes, a line at a time": lambda: map(with_graph.recognize, paths),
}.items():
    ours = lines_per_second(read)
    print(f"satr, {name}: {ours:.0f} lines/s, {ours / theirs:.1f} times as fast")
