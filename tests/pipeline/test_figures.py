"""How figures are written on a page and in a terminal."""

from planloop.report.figures import Figures, amount
from planloop.report.pages import plan_page


def test_a_figure_that_rounds_to_zero_has_no_minus_sign():
    assert Figures().figure("changed_share", -1e-9) == "0.0%"
    assert Figures().figure("mean_gap", -1e-9) == "0.000%"
    assert Figures().figure("mean_gap", -1e-5) == "-0.001%"
    assert amount(-1e-9) == "0"


def test_only_a_comparison_says_that_unlisted_rules_count_in_the_difference():
    result = {"cost": 12, "bound": None, "optimal": False, "seconds": 0.1}
    result |= {"model": None, "fallback": None}
    compared = plan_page("day", result | {"unlearned": {"cost": 10, "rules": []}}, "")
    assert "+2 (+20.00%)" in compared
    assert "too weak to be listed" in compared
    assert "too weak to be listed" not in plan_page("day", result, "")
