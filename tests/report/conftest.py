import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner
from PIL import Image

from satr.cli import main
from satr.data.datadir import Utterance, write_data_dir
from satr.formats.hypotheses import write_hypotheses
from satr.formats.page import Word
from satr.lattice.settings import Weights

HTML = "</script><img src=x onerror=alert(1)> <b>$title</b> &amp; <!--"
# A key, its reference, and what lstm/decode read. The other 200 lines are right.
LINES = [
    ("a-joined", "كتب الولد درسه", "كتب البلد درسه"),
    ("b-<i>html</i>", HTML, HTML.replace("<b>", "<u>")),
    ("c-missing", "ذهب إلى البيت", ""),
    ("d-gaps", "في يوم 12 من Paris", "يوم 12 من Paris جدا"),
    ("e-urdu", "یہ کتاب ہے 😀x", "یہ کتابہے 😀y"),
    *((f"z{n:03}", f"سطر رقم {n}", f"سطر رقم {n}") for n in range(200)),
]


@pytest.fixture(scope="package")
def work(tmp_path_factory):
    """Two systems on dev, of which the HMM has no confidences and reads all rightly; one on phase1_dev."""
    root = tmp_path_factory.mktemp("report") / "<em>work"
    root.mkdir()
    pixels = np.full((128, 600), 255, np.uint8)
    pixels[40:80, 400:580:6] = 0
    Image.fromarray(pixels).save(root / "line.png")

    def image(key):
        return root / ("none.png" if key == "c-missing" else "line.png")

    lines = [Utterance(key, image(key), ref, "<s>w" if key < "c" else "other") for key, ref, _ in LINES]
    write_data_dir(root / "data/dev", lines)
    write_data_dir(root / "data/phase1_dev", lines[:2])
    for system, name, side in ("lstm", "dev", 2), ("<u>hmm", "dev", 1), ("lstm", "phase1_dev", 2):
        data, scoring = root / "data" / name, root / "exp" / system / f"decode_{name}" / "scoring"
        sure = [0.99, 0.42, 0.8] * 3 if system == "lstm" else [None] * 9
        write_hypotheses(
            scoring,
            {
                line[0]: [
                    Word(word, p, duration=1) for word, p in zip(line[side].split(), sure, strict=False)
                ]
                for line in (LINES if name == "dev" else LINES[:2])
            },
        )
        arguments = ["score", "--details", scoring, "--data", data, data / "text", scoring / "hyp.txt"]
        assert CliRunner().invoke(main, list(map(str, arguments))).exit_code == 0

    decoded = root / "exp/lstm/decode_dev"
    Weights(lm_weight=0.5, penalty=-1.0).write(decoded / "weights.json")
    for name, rate in ("0.2_-1.0", 9), ("0.5_-1.0", 3), ("10.0_-1.0", 7), ("0.5_0.0", 50):
        (decoded / f"wer_{name}").write_text(f"%WER {rate}.00 [ ]\n%CER {rate}.50 [ ]\n")
    checks = [{"epoch": 1, "dev_cer": 30.0, "dev_loss": float("nan")}, {"epoch": 2, "dev_cer": 12.5}]
    (root / "exp/lstm/training.json").write_text(json.dumps({"checks": checks}))
    (root / "exp/<u>hmm/training.json").write_text('{"checks": [{"frame_error": 4, "note": "x"}]}')
    return root


@pytest.fixture
def copy(work, tmp_path):
    return shutil.copytree(work, tmp_path / "work")
