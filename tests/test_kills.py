"""One tiny run is killed and starved of disk in every stage, and still ends as an unbroken one does."""

import os
import re
import resource

from tests.interruptions import TinyRun

# Every Python process loads this. The signal goes when a file is written and about to get its name.
HOOK = """
import os, re, sys

def hook(event, arguments):
    if event == "os.rename" and re.search(os.environ["KILL_AT"], str(arguments[1])):
        whom = {"job": os.getpid(), "run.sh": os.getpgrp()}.get(os.environ["KILL"], 0)
        os.environ["KILL_AT"] = "^$"
        os.kill(whom, 2 if os.environ["KILL"] == "Ctrl-C" else 9)
        __import__("time").sleep(20)

if "lock" not in sys.orig_argv:  # its keeper renames too, when it tidies
    sys.addaudithook(hook)
"""
KILLS = [
    (0, "all", r"data/dev$"),
    (1, "all", r"cache/train$"),  # between its two renames
    (2, "run.sh", r"exp/lstm/model.safetensors$"),
    (3, "Ctrl-C", r"priors.json$"),
    (4, "job", r"lang.*/lang.json$"),
    (5, "run.sh", r"graph.*/graph.json$"),
    (6, "job", r"decode_dev/lat.2.gz$"),
    (7, "all", r"decode_test/scoring/best_wer$"),
    (8, "Ctrl-C", r"paragraphs_dev/decode.json$"),
    (9, "all", r"rover/decode_test/scoring/hyp.ctm$"),
    (10, "run.sh", r"report.html$"),
    (11, "all", r"work/bundle$"),
]


def little_room():
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))


def last_stage(result):
    return int(re.findall(r"== Stage (\d+)", result.stderr)[-1])


def test_nothing_is_lost(tmp_path):
    tiny, twin = TinyRun(tmp_path / "broken"), TinyRun(tmp_path / "unbroken")
    meanwhile = twin.start()
    (tmp_path / "sitecustomize.py").write_text(HOOK)
    path = os.pathsep.join(filter(None, [str(tmp_path), os.environ.get("PYTHONPATH")]))
    for stage, whom, moment in KILLS:
        # It finishes the stage of the last kill. The run at the end checks all those before.
        killed = tiny.run("--stage", str(max(stage - 1, 0)), PYTHONPATH=path, KILL=whom, KILL_AT=moment)
        assert killed.returncode and last_stage(killed) == stage, killed.stderr
        assert "Traceback" not in killed.stderr
        assert not [*tiny.work.rglob("*.tmp"), *tiny.work.rglob("*.old")]

        full = tiny.run("--stage", str(stage), before=little_room, PYTHONDONTWRITEBYTECODE="1")
        assert full.returncode and last_stage(full) == stage, full.stderr
        assert re.search(r"work/\S+: (File too large|cannot be written)", full.stderr), full.stderr
        assert "Traceback" not in full.stderr

    finished, unbroken = tiny.run(), twin.wait(meanwhile)
    assert (finished.returncode, finished.stdout) == (0, unbroken.stdout), finished.stderr
    assert tiny.results() == twin.results()
