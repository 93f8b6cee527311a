import pytest

from satr.layout.finder import LineFinder


@pytest.fixture(scope="session")
def finder():
    return LineFinder()
