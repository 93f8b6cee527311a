import pytest

from tests.recognizer.bars import TEXT, BarReader, draw, find_bars
from tests.searching import build


@pytest.fixture(scope="package")
def model(tmp_path_factory):
    """Holds lm.arpa and graph. Whatever is named as a model, the bars' reader is loaded."""
    folder = tmp_path_factory.mktemp("model")
    build(folder, BarReader.labels, [TEXT, "رو در", "دد ور", "د ر و"])
    return folder


@pytest.fixture(autouse=True)
def bar_reader(monkeypatch, tmp_path):
    monkeypatch.setattr("satr.recognizer.load_model", lambda _: BarReader())
    monkeypatch.setattr("satr.recognizer.segmenting.LazyFinder.find", lambda _, page: find_bars(page))
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    monkeypatch.chdir(tmp_path)
    draw().save("line.png")


@pytest.fixture
def recognize(satr, model):
    return lambda *arguments, status=0: satr("recognize", "--model", model, *arguments, status=status)
