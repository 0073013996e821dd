import json
import re
from html import unescape

from tests.timber.tiny import document, plan, timber, trip, write

KEPT, BANNED, OTHER = trip(), trip(truck="V2", day=1), trip(truck="V3", day=2)
NEW = trip(truck="V3", day=1, forest="F2")


def rows(page):
    """The texts of each table row's cells."""
    return [
        [unescape(re.sub("<.*?>", "", cell)) for cell in re.findall("<t[dh].*?>(.*?)</t[dh]>", row)]
        for row in re.findall("<tr>(.*?)</tr>", page)
    ]


def reasons(week, before, kind, truck, rules):
    legs = timber().decisions(week, before).keys
    return {leg: rules for leg in legs if (leg.kind, leg.truck) == (kind, truck)}


def test_a_plan_shows_its_cost_its_unmet_demand_and_each_stage(tiny):
    page = timber().draw(tiny, plan(trip(unload_start=465)))
    assert ["Total", "trips: 1, duties: 1", "10,193.00"] in rows(page)
    assert ["M1", "pine", "100.0 t", "90.0 t"] in rows(page)
    assert "06:00 to 07:00: Driving 10 t of pine from F1 to M1, 50 km" in page
    assert "07:00 to 07:45: Waiting at M1" in page
    assert "Without work: V2, V3, V4." in page


def test_a_plan_without_trips_is_drawn(tiny):
    assert "Without work: V1, V2, V3, V4." in timber().draw_changes(tiny, plan(), plan(), {})


def test_changes_show_the_cost_difference_and_the_rule_behind_each(tiny):
    before, after = plan(KEPT, BANNED, OTHER), plan(KEPT | {"tonnes": 20}, NEW)
    page = timber().draw_changes(tiny, before, after, reasons(tiny, before, "loaded", "V2", [2]))
    assert ["Loaded driving", "150.0 km", "300.00", "90.0 km", "180.00", "-120.00"] in rows(page)
    assert [row[-1] for row in rows(page) if row[0] == "Total"] == [f"{-120 - 16 + 15:.2f}"]
    assert [row for row in rows(page) if row[0].startswith("#")] == [
        ["#2", "V2", "day 1 Tue", "F1 at 05:15", "M1 at 07:00", "10.0 t of pine", "Removed"]
    ]
    assert "kept: 1. Removed by a rule: 1. Removed in replanning the rest: 1. New: 1." in page
    assert re.findall('<u class="(.*?)"', page) == ["removed", "new", "displaced"]


def test_a_rule_about_an_empty_drive_marks_the_trip_that_stays(tiny):
    before = plan(KEPT)
    after = plan(KEPT, trip(forest="F2", load_start=540, unload_start=1200))
    page = timber().draw_changes(tiny, before, after, reasons(tiny, before, "home", "V1", [1, 3]))
    assert re.search('<u class="rerouted"[^>]*><b>#1,3</b>', page)


def test_ids_stay_text(tmp_path):
    def renamed(content):
        return re.sub(r"\b(V\d|F\d|M\d|HB1|pine)\b", r"\1\\u0022><script>", json.dumps(content))

    week = timber().read_instance(write(tmp_path / "week.json", renamed(document())))
    before, after = (json.loads(renamed(each)) for each in (plan(KEPT, BANNED), plan(NEW)))
    against = reasons(week, before, "loaded", 'V2"><script>', [1])
    for page in (timber().draw(week, before), timber().draw_changes(week, before, after, against)):
        assert "<script" not in page
        assert "F1&#34;&gt;&lt;script&gt;&nbsp;→" in page
