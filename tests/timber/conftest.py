import pytest

from tests.timber.tiny import read_tiny


@pytest.fixture(scope="session")
def tiny(tmp_path_factory):
    return read_tiny(tmp_path_factory.mktemp("tiny"))
