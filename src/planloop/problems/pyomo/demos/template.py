"""What `planloop new --problem pyomo --template` writes: a small, synthetic facility location."""

from planloop.core.template import Template

_MODEL = '''\
"""A model to start from: which depots to open, and which customers each one serves.

Its tables are synthetic. Put your own tables in their place, and your own model in `build`.
This file may import modules and packages that you put beside it.
"""

import pyomo.environ as pyo


def build(tables):
    """Return one period's model. planloop calls this for every solve and every check.

    `tables` has a pandas DataFrame for each CSV or Excel file, under the file's name. A period
    brings the tables that have changed, and gets the others from this folder.
    """
    depots = tables["depots"].set_index("depot")
    rent, capacity = depots["rent"].to_dict(), depots["capacity"].to_dict()
    demand = tables["customers"].set_index("customer")["demand"].to_dict()
    price = tables["lanes"].set_index(["depot", "customer"])["price"].to_dict()
    lanes = [(d, c) for d, c in price if d in rent and c in demand]

    m = pyo.ConcreteModel()

    # Index variables by your own ids, so that a plan means the same in every period.
    m.open = pyo.Var(list(rent), domain=pyo.Binary)
    m.send = pyo.Var(lanes, domain=pyo.NonNegativeReals)
    # Demand may go unmet at a high price, so that every period has a plan.
    m.unmet = pyo.Var(list(demand), domain=pyo.NonNegativeReals)

    @m.Constraint(list(demand))
    def meet_demand(m, c):
        return sum(m.send[:, c]) + m.unmet[c] == demand[c]

    @m.Constraint(list(rent))
    def keep_capacity(m, d):
        return sum(m.send[d, :]) <= capacity[d] * m.open[d]

    # A model has one active objective, which may also be maximised.
    m.cost = pyo.Objective(
        expr=sum(rent[d] * m.open[d] for d in rent)
        + sum(price[lane] * m.send[lane] for lane in lanes)
        + 100 * sum(m.unmet[c] for c in demand)
    )
    return m
'''

_DEPOTS = """\
depot,rent,capacity
North,400,90
East,320,70
South,450,110
West,280,60
"""

_CUSTOMERS = """\
customer,demand
Bakery,35
Cafe,20
Hotel,55
School,40
"""

_LANES = """\
depot,customer,price
North,Bakery,2.5
North,Cafe,4
North,Hotel,5.5
East,Cafe,2
East,Hotel,3.5
East,School,6
South,Bakery,6.5
South,Hotel,3
South,School,2.5
West,Bakery,3
West,Cafe,5
West,School,4.5
"""

TEMPLATE = Template(
    {"model.py": _MODEL, "depots.csv": _DEPOTS, "customers.csv": _CUSTOMERS, "lanes.csv": _LANES},
    method="load_proxy",
)
