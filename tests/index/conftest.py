import numpy as np
import pytest
from scipy.special import log_softmax

from satr.bundle.manifest import Bundle
from tests.recognizer.bars import TEXT, BarReader
from tests.searching import build


class SureReader(BarReader):
    def log_posteriors(self, images):
        return (np.float32(log_softmax(4 * frames, 1)) for frames in super().log_posteriors(images))


@pytest.fixture(scope="package")
def bars(tmp_path_factory):
    """A bundle with a graph, for the script of bars."""
    folder = tmp_path_factory.mktemp("bars")
    build(folder, BarReader.labels, [TEXT, "رو در", "دد ور", "د ر و", "درو ورد"])
    BarReader.labels.write(folder / "labels.txt")
    Bundle(folder, folder / "graph").write(folder / "bundle")
    return folder / "bundle"


@pytest.fixture
def add(satr, bars, monkeypatch, tmp_path):
    """Runs `satr index` in an empty folder, into the file `index`, and gives what it says."""
    monkeypatch.setattr("satr.recognizer.load_model", lambda _: SureReader())
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        options = "--model", bars, "--layout", "line", "--upright", "-o", "index"
        return satr("index", *options, *arguments, status=status).stderr

    return run
