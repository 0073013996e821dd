import pytest

from planloop.core.problem import Known
from planloop.problems.loading.problem import Loading
from planloop.problems.loading.settings import LoadingSettings
from tests.loading.samples import CUSTOMERS, IORI, ITEMS


@pytest.fixture
def loading():
    """Make the problem with these `problem.*` keys."""
    return lambda **keys: Loading(LoadingSettings(**keys))


@pytest.fixture
def file(tmp_path):
    def file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
        return path

    return file


@pytest.fixture
def four(loading, file):
    return loading().read_instance(file("four.txt", IORI))


@pytest.fixture
def from_tables(loading, file):
    def from_tables(customers=CUSTOMERS, items=ITEMS, **keys):
        keys = {"capacity": 10, "floor": (2.4, 3), "items": file("items.csv", items)} | keys
        return loading(**keys).read_instance(file("customers.csv", customers))

    return from_tables


@pytest.fixture
def known(from_tables):
    return Known(from_tables())
