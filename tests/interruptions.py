"""A tiny run of the recipe that can be interrupted, for test_kills.py and benchmarks/kill_soak.py."""

import gzip
import hashlib
import os
import re
import subprocess
from pathlib import Path

from tests.processes import marked, wait_until

RUN = Path(__file__).parents[1] / "run.sh"
NETWORK = """
layers = [
  { kind = "conv", channels = 16, kernel = [4, 4], stride = [4, 4] },
  { kind = "conv", channels = 32, stride = [4, 2] },
  { kind = "lstm2d", cells = 8 },
]
image = { height = 32, stroke_pitch = 26 }
training = { learning_rate = 0.02, batch_size = 4, distortion = 0.5 }
"""
CONFIG = """
corpus=demo data_options=(--demo-lines 40) extra_text=none
network=tiny.toml train_epochs=8 open_vocabulary=false
decode_options=(--max-active 100 --lattice-beam 2) nj=2
"""


class TinyRun:
    def __init__(self, folder):
        self.folder, self.work = folder, folder / "work"
        self.mark = f"the run in {folder}"
        (folder / "tmp").mkdir(parents=True, exist_ok=True)
        (folder / "tiny.toml").write_text(NETWORK)
        (folder / "tiny.conf").write_text(CONFIG)

    def start(self, *options, before=None, **environment):
        own = {"MARK": self.mark, "TMPDIR": str(self.folder / "tmp"), "OMP_WAIT_POLICY": "passive"}
        return subprocess.Popen(
            [RUN, "--config", "tiny.conf", "--work-dir", "work", *options],
            cwd=self.folder,
            env={**os.environ, **own, **environment},
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
            preexec_fn=before,
        )

    def wait(self, process):
        """Wait for its end, or its death, and see that no process is left."""
        out, err = process.communicate(timeout=600)
        wait_until(lambda: not marked(self.mark), 2)
        return subprocess.CompletedProcess([], process.returncode, out.replace(str(self.folder), ""), err)

    def run(self, *options, **keywords):
        return self.wait(self.start(*options, **keywords))

    def results(self):
        """A digest of each file by its name, hidden ones too. Of those that hold times, only the name."""
        found = {}
        for path in [*self.work.rglob("*"), *(self.folder / "tmp").rglob("*satr*")]:
            name = str(path.relative_to(self.folder))
            if "log" in path.relative_to(self.folder).parts and not name.endswith((".tmp", ".old")):
                continue
            found[name] = ""
            if path.is_file() and not re.search(r"(\.stamp|training\.json|report\.html|\.db)$", name):
                content = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
                found[name] = hashlib.sha256(content.replace(bytes(self.folder), b"")).hexdigest()
        return found
