import pytest

from tests.mip.models import SHOP_MPS, read


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def shop(_in_scratch):
    return read(SHOP_MPS)
