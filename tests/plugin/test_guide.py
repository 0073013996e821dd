"""docs/guides/add_a_problem.md, followed as it is written."""

import re

import pytest

import planloop
from tests.manual import pages

pytestmark = pytest.mark.slow


def test_a_built_in_method_is_trained_on_the_guides_plug_in(vans, prefect_server):
    printed = pages.follow(pages.commands("add_a_problem"))
    assert printed["conformance.py"] == "vans conforms\n"
    assert planloop.check("today.csv", "plan.csv", pipeline="parcels")["feasible"]
    # The last column is the share of the model's plans that passed the check.
    assert re.search(r"^candidate .* 100%$", printed["retrain"], re.MULTILINE)
    assert "vans with set_surrogate" in printed["new"]
