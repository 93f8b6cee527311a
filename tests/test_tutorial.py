"""The commands of docs/tutorial.md, run in one shell as a reader runs them, in a new recipe."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from rapidfuzz.distance import Levenshtein

# Each saves time, and changes no command's meaning.
SMALLER = {
    "--lines 200": "--lines 40 --nj 1",
    "--train-epochs 3": "--train-epochs 2 --paragraphs false --nj 1",
    "--extra-text work/corpus/extra_text": "--extra-text none",
}


def test_the_tutorial(satr, tmp_path):
    satr("new-recipe", tmp_path)
    page = (tmp_path / "docs/tutorial.md").read_text("utf-8")
    script = "".join(re.findall(r"(?ms)^```sh\n(.*?)^```", page))
    for written, smaller in SMALLER.items():
        assert written in script
        script = script.replace(written, smaller)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "OMP_NUM_THREADS": "1"}
    done = subprocess.run(
        ["bash", "-ec", script], cwd=tmp_path, env=environment, capture_output=True, encoding="utf-8"
    )
    assert done.returncode == 0, done.stderr

    first, *rows, last = done.stdout.splitlines()
    name, text = first.split("\t")
    assert name == "docs/line.png"
    assert Levenshtein.normalized_distance(text, re.search(r"It says: (.*)", page)[1]) < 0.15
    page_lines, (query, hit, _) = [row.split("\t") for row in rows[:6]], rows[6].split("\t")
    assert [name for name, _ in page_lines] == [f"docs/page.jpg#l{n}" for n in range(1, 7)]
    assert page_lines[5][1] == "مع أطيب التحيات" and (query, hit) == ("نسافر", "docs/page.jpg#l5")
    assert json.loads(last)["language"] == "ar"

    # The bundle reads the test set about as well as the system that was packed, and that one has learnt.
    cer = {row.split()[-1]: float(row.split()[1]) for row in rows if row.startswith("%CER")}
    packed = re.search(r"my_bundle: packed (\S+)_dev", done.stderr)[1]
    assert abs(cer["work/hyp.txt"] - cer[f"{packed}_test/scoring/hyp.txt"]) < 5
    assert cer["work/hyp.txt"] < 25

    named = re.findall(r"`(work/[\w/.]+)`", page)
    assert named and all((tmp_path / name).exists() for name in named)
