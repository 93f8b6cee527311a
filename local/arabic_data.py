"""The labels of the bundle `arabic`, UHWR's lines spelt with them, and pen lines to estimate priors on.

Usage: arabic_data.py UHWR_TRAIN_DIR DATA_ROOT TEXT...
"""

import sys
from dataclasses import replace
from pathlib import Path
from random import Random

from satr.data.datadir import read_data_dir, write_data_dir
from satr.synth.lines import write_pen_lines
from satr.synth.pen import PenText, arabic_labels, in_arabic_letters, sample_runs

_PEN_LINES, _LINE_LENGTH = 300, 55


def main(uhwr: Path, root: Path, *files: Path) -> None:
    labels, random = arabic_labels(), Random(0)
    labels.write(root / "labels.txt")

    respelt = (replace(line, text=in_arabic_letters(line.text)) for line in read_data_dir(uhwr))
    (root / "train").mkdir(exist_ok=True)
    write_data_dir(root / "train", [line for line in respelt if labels.encode(line.text)])

    text = PenText((run for file in files for run in sample_runs(file, _PEN_LINES, random)), labels)
    texts = {f"synthetic-{n:03}": text.line(_LINE_LENGTH, random) for n in range(_PEN_LINES)}
    write_pen_lines(texts, root / "pen", seed=0, jobs=1)


if __name__ == "__main__":
    if len(sys.argv) < 4:
        sys.exit(__doc__)
    main(*map(Path, sys.argv[1:]))
