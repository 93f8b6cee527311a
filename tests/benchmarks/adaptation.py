"""What `satr adapt` gains: the strict CER on other writers before and after, and the time that it took.

Usage: python tests/benchmarks/adaptation.py WORK_DIR --adapt DATA_DIR... --report DATA_DIR
           [--minutes 10] [--transcripts] [--model arabic]

For KHATT, `satr data prepare --corpus khatt CORPUS_DIR DATA` makes the sets. Then adapt on DATA/train and
DATA/dev, and report on DATA/test. The bundle is left in WORK_DIR.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import satr
from satr.data.datadir import read_data_dir
from satr.scoring.counts import character_errors, total


def error_rate(model, lines):
    """A line with no output counts as errors."""
    readings = satr.Recognizer(model).recognize_all((line.image for line in lines), words=False)
    texts = ("" if isinstance(reading, satr.SatrError) else reading.text for reading in readings)
    return total(character_errors(line.text, text) for line, text in zip(lines, texts, strict=True)).rate


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("work_dir", type=Path)
    parser.add_argument("--adapt", type=Path, nargs="+", required=True)
    parser.add_argument("--report", type=Path, required=True)
    parser.add_argument("--minutes", default="10")
    parser.add_argument("--transcripts", action="store_true")
    parser.add_argument("--model", default="arabic")
    options = parser.parse_args()

    lines = read_data_dir(options.report)
    seen = {line.writer for folder in options.adapt for line in read_data_dir(folder)}
    if shared := seen & {line.writer for line in lines}:
        sys.exit(f"The writer {min(shared)} is in both sets.")
    kind = "transcripts" if options.transcripts else "no-transcripts"
    bundle = options.work_dir / f"{kind}-{options.minutes}"
    if Path(f"{bundle}.unfinished").exists():
        sys.exit(f"Delete {bundle}.unfinished: a run that goes on from it cannot be timed.")
    arguments = "--model", options.model, "--minutes", options.minutes, f"--{kind}", "-o", bundle
    started = time.monotonic()
    subprocess.run([sys.executable, "-m", "satr", "adapt", *arguments, *options.adapt], check=True)
    minutes = (time.monotonic() - started) / 60
    before, after = error_rate(options.model, lines), error_rate(bundle, lines)
    print(
        f"{kind}, {minutes:.2f} minutes: CER on {len(lines)} lines {before:.2f} before and "
        f"{after:.2f} after, {1 - after / before:.1%} fewer errors."
    )


if __name__ == "__main__":
    main()
