import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from planloop.core.errors import InputError
from planloop.optimisation.routing.draw.route_map import positions
from planloop.optimisation.routing.model.distances import full_matrix
from planloop.tables.files.write import write_rows


def two_routes(instance):
    first, second, third, fourth = instance.customers
    return {"routes": [[second, first], [third, fourth]]}


@pytest.mark.parametrize("base", ["four", "shops"])
@pytest.mark.parametrize("suffix", [".sol", ".json", ".csv", ".xlsx"])
def test_a_plan_reads_back_from_every_format(cvrp, tmp_path, request, base, suffix):
    problem, instance, path = cvrp(), request.getfixturevalue(base), tmp_path / f"plan{suffix}"
    plan = two_routes(instance)
    if suffix == ".sol":
        path.write_text(problem.plan_writers()[suffix](instance, plan, 24), encoding="utf-8")
    elif suffix == ".json":
        path.write_text(json.dumps({"cost": 24, "plan": plan}))
    else:
        write_rows(problem.plan_rows(instance, plan), path)
    assert problem.read_plan(path, instance) == plan


def test_a_sol_file_is_written_as_cvrplib_writes_it(cvrp, four):
    text = cvrp().plan_writers()[".sol"](four, two_routes(four), 240.0)
    assert text == "Route #1: 2 1\nRoute #2: 3 4\nCost 240\n"


def test_an_id_with_a_space_is_not_written_into_a_sol_file(cvrp, shops):
    with pytest.raises(InputError, match="'Corner shop' has a space"):
        cvrp().plan_writers()[".sol"](shops, {"routes": [["Corner shop"]]}, 1)


def test_rows_sum_load_and_distance_along_each_route(cvrp, four):
    rows = cvrp().plan_rows(four, two_routes(four))
    sums = [(row["load_so_far"], row["distance_so_far"]) for row in rows]
    assert sums == [(5, 5), (9, 9), (3, 3), (10, 7)]


def test_a_plan_sorted_in_a_spreadsheet_keeps_its_stop_order(cvrp, file, shops):
    path = file("plan.csv", "Route;Stop;Customer\n1;10;7\n1;2;NA\n")
    assert cvrp().read_plan(path, shops) == {"routes": [["NA", "007"]]}


def test_an_unknown_customer_is_left_for_the_check_to_name(cvrp, file, four):
    plan = cvrp().read_plan(file("plan.sol", "Route #1: 1 99\n"), four)
    assert "unknown customers: '99'" in cvrp().check(four, plan).violations[0]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.sol", "Route #1: 1 2\n3 4\n", "line 2: '3 4' is not a route"),
        ("a.sol", "Cost 12\n", "there is no route"),
        ("a.json", '{"routes":\n[[1,]]}', "line 2: this is not JSON"),
        ("a.json", '{"tours": []}', "`routes` is missing"),
        pytest.param("a.json", "[" * 100_000, "nested too deeply", id="deep"),
        ("a.csv", "route,stop,customer\n1,1,1\n1,1,2\n", "line 3: .* repeats line 2"),
        ("a.html", "", "a plan is a .sol, .json, .csv or .xlsx file"),
    ],
)
def test_a_malformed_plan_names_its_fault(cvrp, file, four, name, text, message):
    with pytest.raises(InputError, match=message):
        cvrp().read_plan(file(name, text), four)


def test_the_drawing_shows_every_customer_and_keeps_their_text_as_text(cvrp, shops):
    name = '"><script>alert(1)</script>'
    page = ElementTree.fromstring(cvrp().draw(replace(shops, name=name), two_routes(shops)))
    assert {label.text for label in page.iter("text")} == set(shops.customers)
    assert page.find(".//figcaption").text.startswith("4 customers on 2 routes. The square")
    assert not {"script", "b"} & {element.tag for element in page.iter()}
    assert [cell.text for cell in page.find(".//tfoot/tr")] == ["Total", "4", "19", "95%", "24"]


def test_the_stops_are_listed_in_driving_order(cvrp, shops):
    page = ElementTree.fromstring(cvrp().draw(shops, {"routes": [["NA", "007"], ["<b>é", "=1+1"]]}))
    lines = ["".join(line.itertext()) for line in page.iter("p")]
    assert lines == ["Route 1: NA → 007", "Route 2: <b>é → =1+1"]


def test_north_is_up(cvrp, shops):
    page = ElementTree.fromstring(cvrp().draw(shops, two_routes(shops)))
    heights = {dot[0].text.split(":")[0]: float(dot.get("cy")) for dot in page.iter("circle")}
    assert heights["NA"] < heights["007"] < heights["<b>é"]


def test_customers_at_one_place_can_be_drawn(cvrp, shops):
    page = cvrp().draw(replace(shops, coordinates=np.zeros((5, 2))), two_routes(shops))
    assert not re.search(r"\b(nan|inf)\b", page)


def test_without_coordinates_the_map_follows_the_distances(shops):
    points = positions(replace(shops, coordinates=None))
    drawn = np.linalg.norm(points[:, None] - points, axis=2)
    assert drawn == pytest.approx(full_matrix(shops.distances))


def test_ids_in_json_may_be_padded_or_be_numbers(cvrp, file, shops):
    path = file("plan.json", '{"routes": [[" NA ", 7]]}')
    assert cvrp().read_plan(path, shops) == {"routes": [["NA", "007"]]}


def test_thousands_of_customers_are_drawn_as_one_path_of_dots_per_route(cvrp, file):
    rows = "".join(f"c{n},{n % 50},{n // 50},1\n" for n in range(2001))
    problem = cvrp(capacity=2001)
    instance = problem.read_instance(file("many.csv", f"id,x,y,demand\ndepot,0,0,\n{rows}"))
    page = ElementTree.fromstring(problem.draw(instance, {"routes": [list(instance.customers)]}))
    assert page.find(".//circle") is None
    assert page.findall(".//path")[-1].get("d").count("h0") == 2001
