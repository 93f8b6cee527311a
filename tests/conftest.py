import os
import shutil

import pytest
from click.testing import CliRunner
from hypothesis import settings

from satr.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
# Waiting for the disk costs milliseconds a file, and no test cuts the power.
os.fsync = lambda _: None


def pytest_collection_modifyitems(items):
    """The runs of whole recipes go first, so that the cores finish together."""
    longest = "test_recipe", "test_hmm_recipes", "test_kills", "test_names"
    items.sort(key=lambda item: (*longest, item.path.stem).index(item.path.stem))


@pytest.fixture
def satr():
    """Run the command line in this process. A traceback fails the test, as does an unexpected status."""

    def run(*arguments, status=0):
        result = CliRunner().invoke(main, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run


@pytest.fixture
def oracle():
    """The path of an outside program to compare with. The test is skipped without it."""

    def find(name):
        return shutil.which(name) or pytest.skip(f"{name} is not installed")

    return find
