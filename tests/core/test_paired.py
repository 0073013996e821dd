import itertools

import numpy as np
import pytest
from scipy import stats

from benchmarks import gate as simulation
from planloop.config.sections import GateSettings
from planloop.core.gate import COST_THEN_CHANGE, Rule, decide
from planloop.core.paired import signed_rank_p
from planloop.pipeline.evaluate.seeds import with_further_seeds
from tests.core.test_gate import arm

DISASTERS = [0.002, 86.0, 0.0004, 160.0, 0.03, 0.9]


def judged(differences, *more, confidence=0.95, **keys):
    """The candidate is this much better than the baseline on each period."""
    own, other = ([max(sign * each, 0) for each in differences] for sign in (-1, 1))
    rules = [Rule(metric="gap", **keys), *more]
    return decide({"candidate": arm(own), "baseline": arm(other)}, rules, confidence)


@pytest.mark.parametrize(
    ("wins", "losses"), [([1, 2, 3, 4, 5, 6], []), ([1, 1, 2, 5, 5], [1, 2]), ([3], [1, 3, 4])]
)
def test_the_rank_test_agrees_with_trying_every_sign(wins, losses):
    ranks = stats.rankdata([*wins, *losses])
    sums = np.array(list(itertools.product((0, 1), repeat=len(ranks)))) @ ranks
    assert signed_rank_p(wins, losses) == pytest.approx(np.mean(sums <= ranks[len(wins) :].sum()))


@pytest.mark.parametrize("statistic", ["auto", "rank"])
def test_six_wins_of_six_pass_whatever_the_rivals_disasters(statistic):
    decision = judged(DISASTERS, statistic=statistic)
    assert decision.promoted
    assert "better on 6 of 6 periods" in decision.reason
    assert not judged(DISASTERS, statistic="interval").promoted


def test_six_wins_pass_at_any_margins():
    margins = 10 ** np.random.default_rng(0).uniform(-5, -3, (300, 6))
    assert all(judged(each).promoted for each in margins.tolist())


@pytest.mark.parametrize("statistic", ["auto", "rank"])
@pytest.mark.parametrize("losses", [[-0.5], [-0.02], [-0.01, -0.01]])
def test_many_small_wins_do_not_hide_a_rare_large_loss(statistic, losses):
    assert not judged([0.001] * 26 + losses, statistic=statistic).promoted


def test_a_small_loss_does_not_let_the_rivals_disasters_refuse():
    assert judged([0.01] * 9 + [50, 300, -0.012]).promoted


def test_ties_are_neither_wins_nor_losses():
    decision = judged([*DISASTERS, *[0] * 10, 1e-15, -1e-15])
    assert decision.promoted
    assert "better on 6 of 18 periods and equal on 12" in decision.reason
    assert not judged([0] * 8, statistic="rank").promoted
    assert judged([0] * 8, statistic="rank", comparison="no_worse").promoted


def test_with_fewer_than_six_periods_the_interval_decides():
    assert judged([0.01, 0.011, 0.012], statistic="rank").promoted
    refusal = judged(DISASTERS[:5])
    assert not refusal.promoted
    assert "better on 5 of 5 periods, where a rank test needs 6 wins" in refusal.reason


@pytest.mark.parametrize(("margin", "promoted"), [(0.0003, True), (0.0005, False)])
def test_ranks_must_clear_the_margin(margin, promoted):
    assert judged(DISASTERS, tolerance=margin).promoted is promoted


@pytest.mark.parametrize(("margin", "promoted"), [(0.09, True), (0.11, False)])
def test_a_disaster_does_not_raise_a_relative_margin(margin, promoted):
    results = {"candidate": arm([9] * 6), "baseline": arm([10] * 5 + [5000])}
    rules = [Rule(metric="gap", relative=True, tolerance=margin)]
    assert decide(results, rules, 0.95).promoted is promoted


def test_a_rivals_disaster_does_not_spoil_a_tie():
    results = {"candidate": arm([0] * 6, [0.1] * 6), "baseline": arm([0] * 5 + [80])}
    assert "It ties the baseline" in decide(results, COST_THEN_CHANGE, 0.95).reason


def test_a_config_from_before_the_rank_test_keeps_its_gate():
    rules = [{"metric": "gap"}]
    older, newer = GateSettings(rules=rules), GateSettings(rules=rules, further_seeds=2)
    assert (older.rules[0].statistic, older.further_seeds) == ("interval", 0)
    assert newer.rules[0].statistic == "auto"


AHEAD, CLEARLY_AHEAD, BEHIND = [0.03, -0.01, 0.02], [0.02, 0.021, 0.022], [-0.03, 0.01, -0.02]


def test_only_a_lead_that_may_be_luck_is_open():
    guard = Rule(metric="gap", statistic="worst", comparison="no_worse", tolerance=0.005)
    assert judged(AHEAD).open_rules == (Rule(metric="gap"),)
    settled = [judged(CLEARLY_AHEAD), judged(BEHIND), judged([0] * 3), judged(AHEAD, guard)]
    settled.append(judged(AHEAD, then="plan_change", tie=0.02))
    assert [decision.open_rules for decision in settled] == [()] * 5


@pytest.mark.parametrize(
    ("by_seed", "most", "promoted", "seeds"),
    [
        ([CLEARLY_AHEAD], 2, True, 1),
        ([BEHIND], 2, False, 1),
        ([AHEAD], 0, False, 1),
        ([AHEAD, BEHIND], 2, False, 2),
        ([AHEAD, AHEAD, CLEARLY_AHEAD], 2, True, 3),
        ([AHEAD, CLEARLY_AHEAD, AHEAD], 2, False, 3),
    ],
)
def test_a_promotion_comes_only_after_the_first_seed_or_the_last(by_seed, most, promoted, seeds):
    decisions = map(judged, by_seed)
    decision = with_further_seeds(lambda _: next(decisions), lambda _: True, 0.95, most)
    assert (decision.promoted, decision.seeds) == (promoted, seeds)
    assert (f"with {seeds} seeds" in decision.reason) is (seeds > 1)


def test_six_wins_of_six_also_pass_the_stricter_test_after_further_seeds():
    by_seed = iter([[-0.0001, *DISASTERS[1:]], DISASTERS])

    def judge(confidence):
        return judged(next(by_seed), confidence=confidence)

    assert with_further_seeds(judge, lambda _: True, 0.95, 1).promoted


def test_a_seed_that_changes_nothing_is_the_last():
    decision = with_further_seeds(lambda _: judged(AHEAD), lambda _: False, 0.95, 5)
    assert (decision.seeds, decision.promoted) == (2, False)


@pytest.mark.parametrize("shape", ["Normal", "Both have disasters"])
def test_at_most_one_equal_candidate_in_twenty_is_promoted(shape):
    assert simulation.promotion_rates(1000, simulation.SHAPES[shape], 6, 0, 1)["new"] <= 0.05


@pytest.mark.parametrize(("shape", "seed_share"), [("Normal", 1), ("The rival has disasters", 0)])
def test_the_new_gate_misses_fewer_gains(shape, seed_share):
    gain = simulation.real_gain(12)
    rates = simulation.promotion_rates(100, simulation.SHAPES[shape], 12, gain, seed_share)
    assert rates["new"] > rates["old"] + 0.1
