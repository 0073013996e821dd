import re
import subprocess
from pathlib import Path

import pytest

import planloop

pytestmark = pytest.mark.slow

# What the browser made of the page, written where --dump-dom shows it.
PROBE = """<script>addEventListener("load", () => document.title = JSON.stringify([
    [...document.images].map(image => image.naturalWidth > 0),
    document.documentElement.scrollWidth <= innerWidth,
    document.querySelectorAll("script").length - 1,
]))</script>"""
OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
)


@pytest.fixture
def browse(chromium, tmp_path):
    """Which images were decoded, whether the page fits the window, and its own scripts."""

    def browse(page):
        html = Path(page).read_text()
        assert not re.search(r"""(src|href)=["'](?!data:|#)|url\((?!#)|@import""", html)
        probed = tmp_path / "probed.html"
        probed.write_text(html + PROBE)
        command = [chromium, "--headless", "--no-sandbox", "--disable-gpu", *OFFLINE]
        command += [f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", probed.as_uri()]
        dom = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        return re.search("<title>(.*?)</title>", dom)[1]

    return browse


def test_the_report_shows_the_decision_the_arms_the_plots_and_the_plan(trained, browse):
    page = Path("mlruns/reports/rolls-1.html")
    assert browse(page) == "[[true,true,true],true,0]"
    for text in ("version 1 became the champion", "It beats the baseline", "11.500%", "24 loaves"):
        assert text in page.read_text()


def test_a_users_text_stays_text_on_a_plans_page(tmp_path, browse):
    table = tmp_path / "<img src=x>.csv"
    table.write_text("id,x,y,demand\ndepot,0,0,\n<script>1</script>,3,4,1\n")
    out = tmp_path / "plan.html"
    planloop.solve(table, problem="cvrp", time=0.05, out=out, overrides={"problem.capacity": 5})
    assert browse(out) == "[[],true,0]"
    assert "&lt;script&gt;1" in out.read_text()
