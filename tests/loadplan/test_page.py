import re
from dataclasses import replace

import numpy as np
from playwright.sync_api import sync_playwright

from planloop.problems.loadplan.comparison import compare
from planloop.problems.loadplan.draw import draw
from planloop.problems.loadplan.solver.assembly import plan_of
from planloop.problems.loadplan.solver.solve import solve
from planloop.problems.loadplan.synthetic.generate import generate_terminal
from planloop.report.pages import plan_page
from tests.loadplan.tiny import instance_of, request_for, three_lanes


def drawn(instance, trailers):
    return draw(instance, plan_of(instance.terminal, np.array(trailers), None))


def rows(html):
    return [re.findall("<td>(.*?)</td>", row) for row in re.findall("<tr>(.*?)</tr>", html)]


def test_the_changes_come_first_and_name_only_the_lanes_that_change():
    html = drawn(three_lanes(reference=(0, 2, 1)), [1, 0, 1])
    assert re.findall("<h2>(.*?)</h2>", html) == [
        "Changes to the reference plan",
        "Fill by lane",
        "What alternate lanes save",
    ]
    assert "Add 1 trailer and cancel 2, on 2 of 3 lanes." in html
    assert rows(html)[1:6] == [
        ["pup", "1", "2", "3", "2"],
        [],
        ["A", "1 pup", "", "", "1 pup"],
        ["B", "", "2 pup", "2 pup", ""],
        [],
    ]
    assert "its row includes 1 trailer more, with a capacity of 10." in html


def test_a_lane_shows_its_primary_and_diverted_volume_with_or_without_flows():
    instance = three_lanes()
    html = draw(instance, solve(request_for(instance, 0.05)).plan)
    assert html == drawn(instance, [1, 0, 0])
    assert 'title="1 pup: 4 primary and 5 diverted, of 10"' in html
    assert "--p:40%;--f:90%" in html
    assert "Lanes without a trailer (2)</summary>B, C" in html
    assert ["All alternates (this plan)", "1", "10", "7", "20 (66.7%)", "5 (55.6%)"] in rows(html)


def test_a_plans_own_comparison_is_shown():
    instance = three_lanes()
    plan = plan_of(instance.terminal, np.array([1, 1, 1]), None)
    comparison = compare(instance, plan)
    comparison[0]["cost"] = 4321
    html = draw(instance, plan | {"comparison": comparison})
    assert "4,321" in html
    assert "Run the reference plan as it is." in html


def test_a_day_without_volume_cancels_everything():
    html = drawn(replace(three_lanes(), volumes=np.zeros(3)), [0, 0, 0])
    assert "Add 0 trailers and cancel 3" in html
    assert "No trailer runs." in html


def test_a_users_text_stays_text_and_a_long_name_fits_a_phone(chromium):
    lane, trailer = "<img src=x>" + "w" * 200, '"><u>&amp;'
    lanes = {lane: [(trailer, 10, 7, 0)], "<u>idle": [(trailer, 10, 7, 1)]}
    html = drawn(instance_of(lanes, {"x": (4, {lane: 0})}), [1, 0])
    result = {"cost": 7, "bound": None, "optimal": False, "seconds": 0.1}
    result |= {"model": None, "fallback": None}
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 400, "height": 800}, offline=True)
        page.set_content(plan_page("day", result, html))
        assert page.locator("img, u, script").count() == 0
        assert page.locator(".fills b").inner_text() == lane
        assert page.locator(".fills div").get_attribute("title").startswith(f"1 {trailer}:")
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_large_terminal_has_every_lane_on_a_light_page_that_loads_nothing():
    instance = generate_terminal(1600, 8000, 0)
    html = draw(instance, solve(request_for(instance, 0.2)).plan)
    assert set(instance.terminal.lanes) <= set(re.findall(r"\w+", html))
    assert len(html) < 400_000
    assert not re.search(r"src=|href=|url\(|@import|<script", html)
