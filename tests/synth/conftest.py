from tests.data.conftest import corpus, data, prepared  # noqa: F401
