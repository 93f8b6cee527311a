"""Finds lines with kraken's default finder, for lines_found.py and finder_speed.py. Run it in kraken's venv.

Usage: python kraken_lines.py OUT_DIR IMAGE...

For each image it writes OUT_DIR/<stem>.json, with the outlines and the seconds that finding them took.
Loading kraken, its model and the image is not timed.
"""

import json
import sys
import time
from pathlib import Path

from kraken.configs import SegmentationInferenceConfig
from kraken.tasks import SegmentationTaskModel
from PIL import Image


def main(out, images):
    out.mkdir(parents=True, exist_ok=True)
    model = SegmentationTaskModel.load_model()
    config = SegmentationInferenceConfig(text_direction="horizontal-rl", accelerator="cpu")
    for path in images:
        image = Image.open(path).convert("RGB")
        start = time.perf_counter()
        found = model.predict(image, config)
        seconds = time.perf_counter() - start
        outlines = [[[int(x), int(y)] for x, y in line.boundary] for line in found.lines if line.boundary]
        (out / f"{path.stem}.json").write_text(json.dumps({"seconds": seconds, "outlines": outlines}))


if __name__ == "__main__":
    main(Path(sys.argv[1]), [Path(name) for name in sys.argv[2:]])
