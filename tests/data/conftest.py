import pytest


@pytest.fixture
def corpus(tmp_path):
    path = tmp_path / "my corpus"
    path.mkdir()
    return path


@pytest.fixture
def data(tmp_path):
    return tmp_path / "data"


@pytest.fixture
def imported(satr, corpus, data):
    """Import `corpus` as `data`, and return what was said."""

    def run(format, *options, status=0):
        return satr(
            "data", "import", "--format", format, "--nj", 1, *options, corpus, data, status=status
        ).output

    return run


@pytest.fixture
def prepared(satr, corpus, data):
    """Run stage 0 from `corpus` to `data`, and return what was said."""

    def run(name, *options, status=0):
        return satr(
            "data", "prepare", "--corpus", name, "--nj", 1, *options, corpus, data, status=status
        ).output

    return run
