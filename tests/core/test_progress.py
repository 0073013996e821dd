"""The time to the same cost and bound."""

from planloop.core.solving import Milestone, Progress, common_goal, seconds_to

QUICK = [Milestone(1, 12), Milestone(2, 10, 7), Milestone(3, 10, 10)]
SLOW = [Milestone(1, 11, 5), Milestone(5, 11, 8)]


def test_the_goal_is_what_every_arm_reached():
    goal = common_goal([QUICK[-1], SLOW[-1]])
    assert (goal.cost, goal.bound) == (11, 8)
    assert (seconds_to(goal, QUICK), seconds_to(goal, SLOW)) == (3, 5)


def test_an_arm_without_a_bound_leaves_only_the_cost():
    goal = common_goal([QUICK[-1], Milestone(5, 10.5)])
    assert (seconds_to(goal, QUICK), seconds_to(goal, SLOW)) == (2, None)


def test_only_changes_are_noted():
    progress = Progress()
    for news in [(5,), (5,), (5, 1), (5, 1), (4, 1)]:
        progress.note(*news)
    assert [each[1:] for each in progress.milestones] == [(5, None), (5, 1), (4, 1)]
