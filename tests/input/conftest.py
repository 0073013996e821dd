import itertools
from functools import cache

import pytest

from planloop.core.errors import InputError
from tests.input.cases import CASES


@pytest.fixture
def outcome(tmp_path):
    folders = (tmp_path / str(number) for number in itertools.count())
    return lambda case: case.outcome(next(folders))


@pytest.fixture
def refusal(outcome):
    def refusal(case):
        with pytest.raises(InputError) as error:
            outcome(case)
        return str(error.value)

    return refusal


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """The outcome of a case's files as they are."""
    return cache(lambda name: CASES[name].outcome(tmp_path_factory.mktemp("clean")))
