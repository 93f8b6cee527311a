"""The time that finding a page's lines takes, against kraken's default finder, on the same cores.

Usage: python tests/benchmarks/finder_speed.py KRAKEN_PYTHON IMAGE...

KRAKEN_PYTHON is the interpreter of a venv that has kraken. Neither side is timed while it loads its model or
opens an image. satr's time from the file to the text, with the default bundle, is given too.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import satr
from satr.image.opening import open_image
from satr.layout.finder import LineFinder


def seconds(work, *arguments):
    start = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - start


def main(python, images):
    with tempfile.TemporaryDirectory() as out:
        subprocess.run([python, Path(__file__).with_name("kraken_lines.py"), out, *images], check=True)
        theirs = [json.loads(Path(out, f"{image.stem}.json").read_text())["seconds"] for image in images]
    finder, recognizer = LineFinder(), satr.Recognizer()
    finding = [seconds(finder.find, open_image(image)) for image in images]

    def read(image):
        return list(recognizer.recognize_pages([image], words=False))

    read(images[0])  # which loads the bundle
    reading = [seconds(read, image) for image in images]
    print(f"{'seconds':28} {'kraken finds':>13} {'satr finds':>13} {'satr reads':>13}")
    for image, *times in zip(images, theirs, finding, reading, strict=True):
        print(f"{image.stem[-28:]:28}", *(f"{each:13.2f}" for each in times))
    print(
        f"{'times as fast as kraken':42}",
        *(f"{sum(theirs) / sum(ours):13.1f}" for ours in (finding, reading)),
    )


if __name__ == "__main__":
    main(sys.argv[1], [Path(name) for name in sys.argv[2:]])
