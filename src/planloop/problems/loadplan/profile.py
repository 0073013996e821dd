"""A day in the few numbers by which a load planner would describe it."""

from itertools import compress

import numpy as np

from planloop.core.problem import Profile
from planloop.problems.loadplan.instance import Instance


def profile(instance: Instance) -> Profile:
    terminal, volumes = instance.terminal, instance.volumes
    options, slots, lanes = terminal.options, terminal.slots, len(terminal.lanes)
    load = np.bincount(options.lane[options.primary], volumes, lanes)
    room = np.bincount(slots.lane, slots.reference * slots.capacity, lanes)
    is_captive = np.bincount(options.commodity, minlength=len(volumes)) == 1
    present = list(compress(terminal.commodities, (volumes > 0).tolist()))
    amounts = {
        "total volume": float(volumes.sum()),
        "commodities with volume": len(present),
        "lanes with primary volume": int((load > 0).sum()),
        "volume on the busiest lane": float(load.max()),
        "volume without an alternate": float(volumes[is_captive].sum()),
        "primary volume beyond the reference plan": float((load - room).clip(0).sum()),
    }
    return Profile(amounts, {"commodities": present, "lanes": terminal.lanes})
