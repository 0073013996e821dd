"""The routing search: SISR, a large neighbourhood search under simulated annealing.

SISR is "slack induction by string removals" (Christiaens and Vanden Berghe 2020, Transportation
Science 54(2)). Each step removes strings of consecutive customers from neighbouring routes
(`ruin`), and reinserts them greedily, now and then skipping the best position (`recreate`). With U
uniform on (0, 1] and a temperature T that falls over the run, the step is accepted if

    f(new) < f(current) - T ln U
    f = distance + a * excess load + b * (excess duration + time warp)

Unlike the paper's, this search may pass through infeasible plans. The penalties a and b adapt to
keep a share of the steps feasible. It also starts some steps with a 2-opt* move, and races several
starts on small instances. Time warp is lateness, as in Vidal et al. (2013). Barred legs have such a
penalty too (`barred`).

Start reading at `explore.search`. `annealer` drives the compiled loop in `annealing`.
"""
