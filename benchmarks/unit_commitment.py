"""Day-ahead unit commitment on RTS-GMLC, written as a user of the problem `pyomo` would."""

import datetime as dt

import pandas as pd

from benchmarks.harness import data_file
from planloop.problems.pyomo.instance import Instance

MODEL = """
import pyomo.environ as pyo

SHED_COST, RESERVE_COST = 5000, 1000


def build(tables):
    units = {row.unit: row for row in tables["units"].itertuples()}
    hours = {int(row.hour): row for row in tables["hours"].itertuples()}
    m, both = pyo.ConcreteModel(), (list(units), list(hours))
    m.on = pyo.Var(*both, domain=pyo.Binary)
    m.start, m.stop = pyo.Var(*both, bounds=(0, 1)), pyo.Var(*both, bounds=(0, 1))
    m.extra = pyo.Var(*both, bounds=(0, None))  # MW above the least output
    m.green = pyo.Var(hours, bounds={t: (0, h.wind + h.solar + h.hydro) for t, h in hours.items()})
    m.shed, m.short = pyo.Var(hours, bounds=(0, None)), pyo.Var(hours, bounds=(0, None))

    def room(u):
        return units[u].pmax - units[u].pmin

    def last(t, span):
        return range(max(1, t - int(span) + 1), t + 1)

    @m.Constraint(*both)
    def switch(m, u, t):
        before = m.on[u, t - 1] if t > 1 else int(units[u].u0)
        return m.on[u, t] - before == m.start[u, t] - m.stop[u, t]

    @m.Constraint(*both)
    def least_up(m, u, t):
        return sum(m.start[u, s] for s in last(t, units[u].min_up)) <= m.on[u, t]

    @m.Constraint(*both)
    def least_down(m, u, t):
        return sum(m.stop[u, s] for s in last(t, units[u].min_down)) <= 1 - m.on[u, t]

    @m.Constraint(*both)
    def capacity(m, u, t):
        return m.extra[u, t] <= room(u) * m.on[u, t]

    @m.Constraint(*both)
    def ramp(m, u, t):
        if t == 1 or units[u].ramp >= room(u):
            return pyo.Constraint.Skip
        return -units[u].ramp, m.extra[u, t] - m.extra[u, t - 1], units[u].ramp

    @m.Constraint(hours)
    def balance(m, t):
        thermal = sum(units[u].pmin * m.on[u, t] + m.extra[u, t] for u in units)
        return thermal + m.green[t] + m.shed[t] == hours[t].load_mw

    @m.Constraint(hours)
    def reserve(m, t):
        spare = sum(room(u) * m.on[u, t] - m.extra[u, t] for u in units)
        return spare + m.short[t] >= 0.05 * hours[t].load_mw + 0.1 * hours[t].wind

    running = sum(
        own.c_min * m.on[u, t] + own.c_var * m.extra[u, t] + own.c_start * m.start[u, t]
        for u, own in units.items()
        for t in hours
    )
    missing = sum(SHED_COST * m.shed[t] + RESERVE_COST * m.short[t] for t in hours)
    m.cost = pyo.Objective(expr=running + missing)
    return m
"""


def days(first: dt.date, count: int) -> list[Instance]:
    """The instances of so many days in a row."""
    units = pd.read_csv(data_file("units.csv", "power"))
    hours = pd.read_csv(data_file("hours.csv", "power"))
    instances = []
    for date in (first + dt.timedelta(days) for days in range(count)):
        own = hours[hours.date == str(date)].drop(columns="date").reset_index(drop=True)
        instances.append(Instance(MODEL, "model.py", {"hours": own, "units": units}))
    return instances
