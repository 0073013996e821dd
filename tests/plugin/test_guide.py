"""docs/guides/add_a_problem.md, followed as it is written."""

import pytest

import planloop
from tests.manual import pages

pytestmark = pytest.mark.slow


def test_a_built_in_method_is_trained_on_the_guides_plug_in(vans, prefect_server):
    printed = pages.follow(pages.commands("add_a_problem"))
    assert printed["conformance.py"] == "vans conforms\n"
    assert planloop.check("today.csv", "plan.csv", pipeline="parcels")["feasible"]
    print(printed)
