"""How often the report finds drift, in synthetic histories with and without any."""

import numpy as np

from benchmarks.harness import parser, print_table
from planloop.core.results.record import DriftSamples
from planloop.pipeline.train.drift import measure_drift

QUANTITIES = 6
SPLITS = ((34, 11), (120, 40))


def independent(random, periods):
    return random.standard_normal(periods)


def weekly(random, periods):
    return random.standard_normal(7)[np.arange(periods) % 7] + 0.3 * independent(random, periods)


def correlated(correlation):
    def draw(random, periods):
        values = independent(random, periods)
        for period in range(1, periods):
            fresh = (1 - correlation**2) ** 0.5 * values[period]
            values[period] = correlation * values[period - 1] + fresh
        return values

    return draw


def alarm_rate(seeds, train, test, draw, change=None):
    """With a change, only an alarm on the changed quantity counts."""
    alarms = 0
    for seed in range(seeds):
        random, samples = np.random.default_rng(seed), {}
        for index in range(QUANTITIES):
            values = draw(random, train + 2 * test)
            newest = change(values[-test:]) if change and index == 0 else values[-test:]
            samples[str(index)] = DriftSamples(values[:train].tolist(), newest.tolist())
        found = [each.name for each in measure_drift(samples).drifted]
        alarms += "0" in found if change else bool(found)
    return alarms / seeds


CASES = {
    "No drift, independent periods": (independent,),
    "No drift, weekday habits": (weekly,),
    "No drift, neighbours correlate by 0.5": (correlated(0.5),),
    "No drift, neighbours correlate by 0.8": (correlated(0.8),),
    "One rises by 1 standard deviation": (independent, lambda values: values + 1),
    "One rises by 2": (independent, lambda values: values + 2),
    "One rises by 3": (independent, lambda values: values + 3),
    "One spreads 4 times as wide": (independent, lambda values: 4 * values),
}

if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--seeds", type=int, default=1000, help="histories for each cell")
    count = options.parse_args().seeds
    rows = (
        [name, *(f"{alarm_rate(count, *split, *case):.1%}" for split in SPLITS)]
        for name, case in CASES.items()
    )
    header = ["History", *(f"{train} to train, {test} to test" for train, test in SPLITS)]
    print_table("Histories with an alarm", header, rows)
