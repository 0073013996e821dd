import datetime as dt

import pytest

from planloop.core.errors import InputError
from planloop.core.problem import Known

MONDAY, TUESDAY = dt.date(2026, 3, 23), dt.date(2026, 3, 24)
HEADER = "date,customer,demand\n"


def orders(periods):
    return {
        each.date: dict(zip(each.instance.customers, each.instance.demands[1:], strict=True))
        for each in periods
    }


def test_a_dated_table_gives_its_days_oldest_first_without_absent_customers(cvrp, file, known):
    path = file("h.csv", HEADER + "2026-03-24,4,1\n2026-03-23,3,2\n2026-03-23,1.0,6\n")
    periods = cvrp().read_periods([path], known)
    assert list(orders(periods).items()) == [(MONDAY, {1: 6, 3: 2}), (TUESDAY, {4: 1})]
    assert periods[0].instance.coordinates.tolist() == [[0, 0], [3, 0], [-3, 0]]


def test_a_folder_holds_one_file_a_day_in_any_format(cvrp, file, known, four_text):
    file("days/north 23.03.2026.csv", "customer;demand\n2;1,5\n")
    file("days/~$north 23.03.2026.xlsx", "Excel's lock")
    folder = file("days/20260324.vrp", four_text).parent
    periods = cvrp().read_periods([folder], known)
    assert orders(periods) == {MONDAY: {2: 1.5}, TUESDAY: {1: 4, 2: 5, 3: 3, 4: 7}}


def test_a_file_without_a_date_needs_one_given(cvrp, file, known):
    path = file("today.csv", "customer,demand\n2,1\n")
    with pytest.raises(InputError, match=r"today\.csv: its date is not known\. Pass --date"):
        cvrp().read_periods([path], known)
    assert orders(cvrp().read_periods([path], known, MONDAY)) == {MONDAY: {2: 1}}


def test_a_given_date_may_not_contradict_the_table(cvrp, file, known):
    with pytest.raises(InputError, match="line 2: the date 2026-03-24 is not the given"):
        cvrp().read_periods([file("h.csv", HEADER + "2026-03-24,1,1\n")], known, MONDAY)


def test_a_day_may_not_come_as_vrplib_and_as_rows(cvrp, file, known, four_text):
    paths = [file("2026-03-24.vrp", four_text), file("h.csv", HEADER + "2026-03-24,1,1\n")]
    with pytest.raises(InputError, match=r"h\.csv, line 2: 2026-03-24 is already given"):
        cvrp().read_periods(paths, known)


def test_the_faults_of_all_files_come_at_once(cvrp, file, known):
    rows = ["1,11", "9,1", "2,1", "2,3", "3,-1", "Smith,1", "4,"]
    first = file("a.csv", HEADER + "".join(f"2026-03-23,{row}\n" for row in rows))
    with pytest.raises(InputError) as error:
        cvrp().read_periods([first, file("b.csv", "date,customer\n2026-03-24,1\n")], known)
    count, *faults = str(error.value).splitlines()
    causes = [
        "a.csv, line 2: the demand 11 of customer 1 is above the capacity 10",
        "a.csv, line 3: customer '9' is unknown",
        "a.csv, line 6: the demand -1 is negative",
        "a.csv, line 7: customer 'Smith' is unknown",
        "a.csv, line 8: the demand is missing",
        "b.csv, line 1: there is no column 'demand'",
    ]
    assert count == "6 faults:"
    for cause, fault in zip(causes, faults, strict=True):
        assert cause in fault


def test_lines_in_two_files_are_not_summed(cvrp, file, known):
    paths = [file(name, HEADER + "2026-03-23,2,1\n") for name in ("a.csv", "a copy.csv")]
    with pytest.raises(InputError, match=r"customer '2' repeats .*a\.csv, line 2"):
        cvrp().read_periods(paths, known)


def test_days_with_unclear_dates_are_not_judged_as_one_day(cvrp, file, four_text):
    known = Known(cvrp(vehicles=2).read_instance(file("base.vrp", four_text)))
    path = file("h.csv", HEADER + "03/04/2026,1,9\n03/05/2026,1,9\n03/06/2026,1,9\n")
    with pytest.raises(InputError, match=r"^[^\n]*tables\.date_order[^\n]*$"):
        cvrp().read_periods([path], known)


def test_a_new_customer_gives_its_place_once(cvrp, file, four):
    text = "date,customer,demand,x,y\n2026-03-23,9,1,6,8\n2026-03-24,9,2,,\n2026-03-24,1,2,,\n"
    days = [each.instance for each in cvrp().read_periods([file("h.csv", text)], Known(four))]
    assert days[1].coordinates.tolist() == [[0, 0], [3, 0], [6, 8]]

    later = file("later.csv", "customer,demand\n9,3\n")
    instance = cvrp().read_instance(later, Known(four, lambda: reversed(days)))
    assert cvrp().check(instance, {"routes": [[9]]}).cost == 20
    with pytest.raises(InputError, match=r"line 2: customer '9' is unknown.*give its x and y"):
        cvrp().read_instance(later, Known(four))


def test_known_customers_need_no_look_into_the_history(cvrp, file, four):
    known = Known(four, lambda: pytest.fail("the history was read"))
    instance = cvrp().read_instance(file("day.csv", "customer,demand\n3,2\n1,8\n"), known)
    assert (instance.customers, instance.demands.tolist()) == ((1, 3), [0, 8, 2])


def test_ids_that_a_spreadsheet_stripped_find_their_customer(cvrp, file, shops):
    day = file("day.csv", "customer,demand\n7,2\nNA,1\ndepot,\n")
    assert cvrp().read_instance(day, Known(shops)).customers == ("007", "NA")


def test_one_day_can_be_planned_whichever_date_its_rows_mean(cvrp, file, known):
    path = file("day.csv", HEADER + "03/04/2026,1,1\n03/04/2026,2,1\n")
    assert cvrp().read_instance(path, known).customers == (1, 2)


def test_a_history_is_not_an_instance(cvrp, file, known):
    with pytest.raises(InputError, match="2 different dates, but an instance is one day"):
        cvrp().read_instance(file("h.csv", HEADER + "2026-03-23,1,1\n2026-03-24,1,1\n"), known)


def test_a_misspelt_customer_is_reported_once_with_the_id_that_the_base_has(cvrp, file, shops):
    path = file("h.csv", HEADER + "2026-03-23,Na.,1\n2026-03-24,Na.,1\n")
    with pytest.raises(InputError, match=r"^[^\n]*line 2: .*\(the base has 'NA'\)[^\n]*$"):
        cvrp().read_periods([path], Known(shops))


def test_customer_numbers_may_be_padded_or_full_width(cvrp, file, known):
    path = file("day.csv", "customer,demand\n001,1\n\uff13,2\n")
    assert cvrp().read_instance(path, known).customers == (1, 3)


def test_a_daily_file_without_orders_is_left_out_with_a_note(cvrp, file, known, capsys):
    days = [
        file("2026-12-24.csv", "customer,demand\n1,4\n"),
        file("2026-12-25.csv", "customer,demand\n"),
    ]
    assert [period.date.day for period in cvrp().read_periods(days, known)] == [24]
    assert "2026-12-25.csv has no orders" in capsys.readouterr().err


def test_a_day_from_another_place_is_pointed_out(cvrp, file, known, four_text, capsys):
    cvrp().read_periods([file("2026-03-02.vrp", four_text.replace("2 3 0", "2 3 1"))], known)
    assert capsys.readouterr().err == ""
    elsewhere = four_text.replace("3 0\n", "9 9\n").replace("1 0 0", "1 5 5")
    cvrp().read_periods([file("2026-03-02.vrp", elsewhere)], known)
    assert "most customers are not where the base has them" in capsys.readouterr().err
