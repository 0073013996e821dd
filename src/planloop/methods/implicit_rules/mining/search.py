"""Explain the planners' removals by few rules: the best one first, then what it leaves."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from planloop.methods.implicit_rules.mining.candidates import Candidate, RuleCandidate, explain
from planloop.methods.implicit_rules.mining.decision_table import LENIENT, STRICT, DecisionTable
from planloop.methods.implicit_rules.mining.evidence import MIN_PERIODS
from planloop.methods.implicit_rules.mining.exclusions import Parted, clash_candidates
from planloop.methods.implicit_rules.mining.forbidden import forbidden_candidates, simple_candidates
from planloop.methods.implicit_rules.mining.masked_rules import precautions
from planloop.methods.implicit_rules.pairs import Pair
from planloop.methods.implicit_rules.rules import LearnedRule
from planloop.optimisation.decisions.table import Vocabulary

# In nats. Plain rules go first, so that their side effects are not taken for faint ones. Beside a
# rule, planners' changes are no longer random, so the next needs more than the first.
_PLAIN, _CLEAR = 25, 8
_MAX_RULES, _PERIODS_TO_OUTLIVE = 60, 8


def mine(pairs: Sequence[Pair], vocabulary: Vocabulary) -> tuple[LearnedRule, ...]:
    """The rules in force and the retired ones, from pairs in the order of their dates."""
    if len(pairs) < MIN_PERIODS:
        return ()
    ledger = DecisionTable(pairs, vocabulary)
    if not ledger.features:
        return ()
    found = _plain_rules(ledger, STRICT)
    if not found or any(each.exceptions for each in found):
        found = _plain_rules(ledger, LENIENT)
    _add_fainter_rules(ledger, found)
    if ledger.stopgap_weight == STRICT:
        # Some rules may be firm and others not.
        ledger.stopgap_weight = LENIENT
        _accept(ledger, simple_candidates, 2 * _PLAIN, found)
    _prune(ledger, found)
    is_noisy = any(each.exceptions for each in found)
    ledger.stopgap_weight = LENIENT if is_noisy else STRICT
    rules = [each.rule(ledger, is_noisy) for each in found]
    if not all(each.is_retired for each in found):
        rules += [
            each.rule(ledger, is_noisy, True) for each in precautions(ledger, found, is_noisy)
        ]
    return tuple(rules)


def _plain_rules(ledger: DecisionTable, stopgap_weight: float) -> list[RuleCandidate]:
    found: list[RuleCandidate] = []
    ledger.stopgap_weight = stopgap_weight
    explain(ledger, found)
    while _accept(ledger, simple_candidates, _PLAIN, found):
        pass
    return found


def _add_fainter_rules(ledger: DecisionTable, found: list[RuleCandidate]) -> None:
    """The simpler kinds go first, since an intricate pattern can mimic a simple one."""
    intricate = partial(forbidden_candidates, most=3)
    kinds = (_simple_or_clash, _CLEAR), (intricate, _CLEAR), (_echoing_clashes, 2 * _PLAIN)
    while any(_accept(ledger, kind, bar if found else 0, found) for kind, bar in kinds):
        pass


def _simple_or_clash(ledger: DecisionTable) -> list[Candidate]:
    return [*simple_candidates(ledger), *clash_candidates(ledger.plainer(), ledger.scopes)]


def _echoing_clashes(ledger: DecisionTable) -> list[Parted]:
    return clash_candidates(ledger, ledger.scopes) if ledger.has_echoes else []


def _accept(
    ledger: DecisionTable,
    propose: Callable[[DecisionTable], Sequence[Candidate]],
    bar: float,
    found: list[RuleCandidate],
) -> bool:
    """Whether any candidate passed. One whose evidence another has taken waits to be grown anew."""
    if len(found) >= _MAX_RULES or ledger.removed.sum() < MIN_PERIODS:
        return False
    passed = [
        each
        for each in (RuleCandidate.of(ledger, candidate) for candidate in propose(ledger))
        if each.verdict.surplus > bar
        and 2 * ledger.stopgap_weight * each.exceptions <= each.removed
        and each.stands_alone(ledger)
    ]
    passed = [one for one in passed if not any(one.is_shadow_of(two, ledger) for two in passed)]
    for old in sorted(passed, key=lambda each: -each.merit(ledger)):
        new = RuleCandidate.of(ledger, old.candidate)
        if not new.stands_alone(ledger):
            continue
        if new.verdict.surplus > max(bar, 0.7 * old.verdict.surplus):
            found += [new, *_survivors(ledger, new)]
            explain(ledger, found)
            bar = max(bar, _CLEAR)
        elif new.verdict.surplus > bar:
            break
    return bool(passed)


def _survivors(ledger: DecisionTable, finding: RuleCandidate) -> list[RuleCandidate]:
    """The part of a retired rule that planners still follow, if the history shows one."""
    if not finding.is_retired:
        return []
    end, count = finding.verdict.end, len(ledger.dates)
    rests = [RuleCandidate.of(ledger, rest) for rest in finding.candidate.remainders(ledger, end)]
    alive = [
        rest
        for rest in rests
        if rest.verdict.surplus > 0
        and (np.count_nonzero(rest.record.removed[end:]) > 1 or count - end >= _PERIODS_TO_OUTLIVE)
    ]
    return sorted(alive, key=lambda each: -each.merit(ledger))[:1]


def _prune(ledger: DecisionTable, found: list[RuleCandidate]) -> None:
    """An early rule may turn out to be a part or a side effect of later and larger ones."""
    for each in sorted(found, key=lambda finding: finding.removed):
        others = [other for other in found if other is not each]
        larger = (other for other in others if other.removed >= each.removed)
        explain(ledger, (other for other in larger if each.is_retired or not other.is_retired))
        again = replace(each, record=each.candidate.record(ledger))
        periods = np.count_nonzero(again.record.fresh.removals)
        if periods < MIN_PERIODS or not again.stands_alone(ledger):
            found[:] = others
