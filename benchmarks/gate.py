"""How often the gate promotes a candidate that is no better, and refuses one that is."""

import datetime as dt

import numpy as np

from benchmarks.harness import parser, print_table
from planloop.config.sections import NEW_GATE
from planloop.core.gate import Rule, decide
from planloop.core.metrics import mean_of_seeds
from planloop.pipeline.evaluate.seeds import with_further_seeds

PERIODS = (6, 12, 28)
DATES = [dt.date(2026, 1, 1) + dt.timedelta(days) for days in range(max(PERIODS))]
GATES = {"old": ("interval", 0), "new": ("auto", NEW_GATE["further_seeds"])}


def normal(random, periods):
    return random.standard_normal(periods)


def heavy(random, periods):
    return 0.6 * random.standard_t(2, periods)


def skewed(random, periods):
    return random.exponential(size=periods) - 1


def steady(random, periods):
    return 0.3 * normal(random, periods)


def disasters(random, periods):
    """One period in five is worse by 10 to 10,000 standard deviations."""
    sizes = 10 ** random.uniform(1, 4, periods)
    return normal(random, periods) + sizes * (random.random(periods) < 0.2)


# The noise of the candidate and of its rival.
SHAPES = {
    "Normal": (normal, normal),
    "Heavy tails": (heavy, heavy),
    "Both are skewed": (skewed, skewed),
    "Both have disasters": (disasters, disasters),
    "The rival has disasters": (normal, disasters),
    "The rival is skewed": (steady, skewed),
    "The candidate is skewed": (skewed, steady),
}


def is_promoted(draws, rule, further_seeds):
    """`draws` has each seed's results, by arm and period."""
    used = 1

    def judge(confidence):
        if used == 1:
            return decide(draws(0), [rule], confidence)
        seeds = [draws(seed) for seed in range(used)]
        means = {
            arm: {date: mean_of_seeds([each[arm][date] for each in seeds]) for date in own}
            for arm, own in seeds[0].items()
        }
        return decide(means, [rule], confidence)

    def solve_again(_):
        nonlocal used
        used += 1
        return draws(used - 1) != draws(0)

    return with_further_seeds(judge, solve_again, 0.95, further_seeds).promoted


def comparison(random, shape, periods, gain, seed_share):
    """A function from a seed to its results. `seed_share` of the variance changes with the seed."""
    lasting = [(1 - seed_share) ** 0.5 * draw(random, periods) for draw in shape]
    seeds = []

    def results(draw, kept, lead):
        gaps = kept + seed_share**0.5 * draw(random, periods) - lead
        pairs = zip(DATES, gaps.tolist(), strict=False)
        return {date: {"feasible": 1.0, "gap": gap} for date, gap in pairs}

    def draws(seed):
        while len(seeds) <= seed:
            own, other = map(results, shape, lasting, (gain, 0))
            seeds.append({"candidate": own, "baseline": other})
        return seeds[seed]

    return draws


def promotion_rates(trials, shape, periods, gain, seed_share, seed=0):
    """The share of comparisons in which each gate promotes. Both see the same ones."""
    random, counts = np.random.default_rng([seed, periods]), dict.fromkeys(GATES, 0)
    rules = {name: Rule(metric="gap", statistic=GATES[name][0]) for name in GATES}
    for _ in range(trials):
        draws = comparison(random, shape, periods, gain, seed_share)
        for name, (_, further_seeds) in GATES.items():
            counts[name] += is_promoted(draws, rules[name], further_seeds)
    return {name: count / trials for name, count in counts.items()}


def real_gain(periods):
    """Three standard errors of the normal differences, so that all sizes are about as hard."""
    return 3 * (2 / periods) ** 0.5


def row(trials, shape, seed_share, seed):
    for periods in PERIODS:
        if shape == SHAPES["The rival has disasters"]:
            yield "-"  # The candidate is better even without a gain.
        else:
            rates = promotion_rates(trials, shape, periods, 0, seed_share, seed)
            yield " / ".join(f"{100 * rate:.1f}" for rate in rates.values())
    for periods in PERIODS:
        rates = promotion_rates(trials // 5, shape, periods, real_gain(periods), seed_share, seed)
        yield " / ".join(f"{100 * (1 - rate):.0f}" for rate in rates.values())


if __name__ == "__main__":
    options = parser(__doc__)
    options.add_argument("--trials", type=int, default=3000, help="for each rate of false ones")
    given = options.parse_args()
    rows = (
        [name, source, *row(given.trials, shape, share, given.seed)]
        for name, shape in SHAPES.items()
        for source, share in (("period", 0), ("seed", 1))
    )
    columns = (f"{kind}, {periods}" for kind in ("False", "Missed") for periods in PERIODS)
    title = "False and missed promotions in percent, by test periods: old gate / new gate"
    print_table(title, ["Noise", "From the", *columns], rows)
