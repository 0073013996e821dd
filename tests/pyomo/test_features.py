from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planloop.core.errors import InputError
from planloop.optimisation.decisions.boxes import Box
from tests.pyomo.models import instance_of, problem_of
from tests.pyomo.ward import KEYS, STAFF, keyed, plan_with, ward

EVERY = plan_with(dict.fromkeys(KEYS, 1))


def kinds(vocabulary):
    return [(feature.name, feature.kind) for feature in vocabulary.features]


def test_attributes_come_before_ids_and_other_names_for_ids_last():
    staff = STAFF.assign(name=["J", "B", "Z"], grade=[1.0, 2, 2], drives=[True, False, True])
    vocabulary = keyed().vocabulary([ward(staff=staff)])
    assert kinds(vocabulary) == [
        *[("role", "label"), ("drives", "label"), ("grade", "step"), ("km", "amount")],
        *[("person", "label"), ("shift", "label"), ("name", "label")],
    ]
    assert vocabulary.scopes == (("person",), ("shift",), ())
    assert (vocabulary.noun, vocabulary.feature("person").phrase) == ("work is", "with person {}")
    decisions = keyed().decisions(ward(staff=staff), EVERY)
    assert Box({"drives": False}).holds(decisions).tolist() == [0, 0, 1, 1, 0, 0]


def test_whole_numbers_are_steps_only_while_the_history_has_few():
    weeks = [ward(staff=STAFF.assign(km=[at, at + 10.0, at + 20])) for at in range(5)]
    assert keyed().vocabulary(weeks[:4]).feature("km").kind == "step"
    assert keyed().vocabulary(weeks).feature("km").kind == "amount"


def test_tables_are_joined_as_forgivingly_as_keys_and_may_lack_rows():
    staff = pd.DataFrame({"Person": [7, None, 8], "role": ["trainee", "x", "y"], "km": [1.5, 2, 3]})
    columns = keyed().decisions(ward(staff=staff), EVERY).columns
    assert columns["role"].tolist() == ["trainee", "trainee", None, None, None, None]
    np.testing.assert_array_equal(columns["km"], [1.5, 1.5, *[np.nan] * 4])


def test_repeated_keys_unkeyed_tables_and_the_periods_date_give_no_features():
    tables = {
        "log": pd.DataFrame({"person": ["Bob", "Bob"], "hours": [1.0, 2]}),
        "day": pd.DataFrame({"rain": [1.0]}),
        "staff": STAFF[["person", "role"]].assign(date="2026-03-23"),
    }
    names = [feature.name for feature in keyed().vocabulary([ward(**tables)]).features]
    assert names == ["role", "person", "shift"]


def test_a_name_that_any_period_makes_ambiguous_takes_its_table_in_all():
    plain, both = ward(), ward(shifts=pd.DataFrame({"shift": ["early"], "km": [1.5]}))
    names = {feature.name for feature in keyed().vocabulary([plain, both]).features}
    assert names == {"role", "staff.km", "shifts.km", "person", "shift"}
    assert Box({"staff.km": {"from": 10}}).holds(keyed().decisions(plain, EVERY)).sum() == 2


def test_a_date_gives_its_weekday_and_three_keys_give_pairs_as_scopes():
    instance = instance_of("""
        from datetime import date
        m.x = Var([date(2026, 3, 23), date(2026, 3, 28)], [1, 2], ["depot", 5], domain=Binary)
        m.cost = Objective(expr=sum(m.x.values()))
    """)
    problem = problem_of(decision="x", keys="day,slot,site")
    vocabulary = problem.vocabulary([instance])
    labels = [("weekday", "label"), ("day", "label"), ("slot", "step"), ("site", "label")]
    assert kinds(vocabulary) == labels
    assert vocabulary.scopes[3:] == (("day", "slot"), ("day", "site"), ("slot", "site"), ())
    plan = {"decisions": [{"day": "2026-03-28", "slot": "2", "site": 5}]}
    decisions = problem.decisions(instance, plan)
    assert decisions.keys == [("2026-03-28", 2, 5)]
    assert [decisions.columns[name][0] for name in ("weekday", "site")] == ["Saturday", "5"]


@pytest.mark.parametrize("settings", [{}, {"decision": "work"}])
def test_rules_need_a_decision_and_its_keys(settings):
    for instances in ([], [ward()]):
        with pytest.raises(InputError, match=r"not set.*--set problem\.keys=person,shift"):
            problem_of(**settings).vocabulary(instances)


def test_records_are_plans_in_the_models_own_keys_without_zeros():
    executed = pd.DataFrame({"person": ["7", "Bob"], "shift": "late", "value": [1.0, 0.0]})
    instance = replace(ward(), executed=executed)
    assert keyed().executed(instance)["decisions"] == plan_with({("007", "late"): 1})["decisions"]
    assert keyed().planned(instance) is None


def test_faults_name_the_file_and_the_period():
    executed = pd.DataFrame({"person": ["Eve"], "shift": "late", "value": 1.0})
    instance = replace(ward(), executed=executed, origin="the period 2026-03-23")
    place = r"model\.py.* on the period 2026-03-23: "
    with pytest.raises(InputError, match=place + r"executed\.csv has work\[Eve,late\]"):
        keyed().executed(instance)
    with pytest.raises(InputError, match=place + "the model has no variable 'job'"):
        keyed(decision="job").executed(instance)
    with pytest.raises(InputError, match=place + "ZeroDivisionError"):
        keyed().vocabulary([replace(ward(var="bounds=1/0"), origin=instance.origin)])


def test_a_keys_codes_do_not_depend_on_the_other_keys():
    keys = [(person, slot) for person in "abcdefghij" for slot in range(12)]
    rows, edges = keyed().key_graph(ward(), keys)
    assert rows.shape == (120, 5) == np.unique(rows, axis=0).shape
    assert 0 <= rows.min() < rows.max() <= 1
    np.testing.assert_array_equal(keyed().key_graph(ward(), keys[40:42])[0], rows[40:42])
    assert np.bincount(edges.ravel()).max() == 8
    assert all(len({*keys[one], *keys[other]}) == 3 for one, other in edges)
    assert [part.shape for part in keyed().key_graph(ward(), [])] == [(0, 5), (0, 2)]


def test_changes_name_their_rules_and_keep_text_as_text():
    prices = {("<b>", "early"): 1, ("Bob", "early"): 1, ("Bob", "late"): 1}
    before = plan_with({("<b>", "early"): 1, ("Bob", "late"): 1})
    after = plan_with({("Bob", "early"): 1, ("Bob", "late"): 1})
    page = keyed().draw_changes(ward(prices=prices), before, after, {("<b>", "early"): [2, 3]})
    removed, added = page.partition("<details>")[0].split("<tr class=")[1:]
    assert removed.startswith('"removed"><td>removed</td><td>&lt;b&gt;</td>')
    assert removed.endswith("<td>2, 3</td></tr>\n")
    assert "<td>added</td><td>Bob</td><td>early</td>" in added
    assert "<summary>Unchanged: 1</summary>" in page
    assert "<b>" not in page
