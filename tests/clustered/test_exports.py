import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known
from planloop.problems.clustered.problem import Clustered
from planloop.tables.files.write import csv_bytes
from tests.exports import demo_warnings, warned, workbook


def demands(periods):
    days = ((period.date.isoformat(), period.instance) for period in periods)
    return {date: dict(zip(day.clusters, day.demands, strict=True)) for date, day in days}


def test_clean_files_give_no_warning(clustered, file, shops, tmp_path):
    problem, plan = clustered(capacity=10), {"routes": [["a", "b"], ["c", "d"]]}
    assert warned(problem.read_instance, tmp_path / "shops.csv")[1] == []
    assert demo_warnings(Clustered, tmp_path) == []
    rows = problem.plan_rows(shops, plan)
    written = file("plan.csv", csv_bytes([list(rows[0]), *map(dict.values, rows)]).decode())
    assert warned(problem.read_plan, written, shops) == (plan, [])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("b,east", "b,East", "'East' and 'east' count as two clusters"),
        ("x,y", "x (km),y (m)", "Give all coordinates in one unit"),
        ("demand", "demand (t)", "a vehicle carries 900 t"),
        ("-3,-4", "-3000,-4", "line 6: 'd' is far from all other places"),
        ("d,west", "c,007,-3,0,3\nd,west", "line 6: this row is identical"),
    ],
)
def test_what_is_doubtful_gets_one_warning(clustered, file, shops_text, old, new, words):
    path = file("doubt.csv", shops_text.replace(old, new))
    (warning,) = warned(clustered(capacity=900).read_instance, path)[1]
    assert words in warning


@pytest.mark.parametrize("kind", ["CluVRP", "GVRP"])
def test_a_file_of_a_related_problem_is_warned_of(clustered, file, four_text, kind):
    path = file("other.gvrp", f"TYPE: {kind}\n{four_text}")
    (warning,) = warned(clustered().read_instance, path)[1]
    assert "line 1: under this TYPE" in warning


def test_a_heavy_cluster_is_refused_with_advice_that_holds_here(clustered, file, shops_text):
    with pytest.raises(InputError, match=r"cluster 'east' is above .* smaller clusters"):
        clustered(capacity=8).read_instance(file("heavy.csv", shops_text))


def test_the_order_lines_of_many_days_are_summed_by_cluster(clustered, file, shops):
    text = (
        "date,customer,zone,x,y,qty\n2026-01-05,a,east,3,0,2\n2026-01-05,b,east,3,4,6\n"
        "2026-01-06,d,west,-3,-4,1\n2026-01-06,a,east,3,0,-2\n"
    )
    paths, known = [file("lines.csv", text)], Known(shops)
    with pytest.raises(InputError, match=r"line 5: .* tables\.skip_returns"):
        clustered().read_periods(paths, known)
    periods, (warning,) = warned(clustered({"skip_returns": True}).read_periods, paths, known)
    assert demands(periods) == {"2026-01-05": {"east": 8}, "2026-01-06": {"west": 1}}
    assert "columns 'customer', 'x', 'y' are not used" in warning


def test_a_whole_day_is_dated_by_its_column(clustered, file, shops):
    text = "date,customer,cluster,x,y,demand\n2026-01-05,depot,,0,0,\n2026-01-05,e,north,0,5,2\n"
    periods = clustered(capacity=10).read_periods([file("whole.csv", text)], Known(shops))
    assert demands(periods) == {"2026-01-05": {"north": 2}}


def test_a_history_may_have_a_sheet_a_month_whose_units_agree(clustered, shops, tmp_path):
    path = workbook(
        tmp_path / "year.xlsx",
        Jan="date,customer,cluster,demand (kg)\n2026-01-05,,east,7",
        Feb="date,customer,cluster,demand (t)\n2026-02-02,,west,8",
        Mar="2026-03-02,,west,9",
    )
    periods, (units, sheet) = warned(clustered().read_periods, [path], Known(shops))
    assert demands(periods) == {"2026-01-05": {"east": 7}, "2026-02-02": {"west": 8}}
    assert "sheet 'Feb', row 1: column 'demand (t)' is in t, but 'demand (kg)'" in units
    assert "sheet 'Mar': this sheet is not read" in sheet
