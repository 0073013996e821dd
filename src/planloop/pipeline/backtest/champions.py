"""Who is champion as a backtest goes on. This takes the place of the registry."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

from planloop.core.results.commands import RuleListing
from planloop.pipeline.backtest.results import (
    BASELINE,
    FROZEN,
    RETRAINED,
    ReplayedRetraining,
    Ruling,
)
from planloop.pipeline.backtest.rounds import Round
from planloop.pipeline.evaluate.arms import Arm, Champion
from planloop.pipeline.retraining import Retraining


@dataclass
class ChampionHistory:
    """The champions of a backtest so far, and what each retraining decided."""

    champion: Champion | None = None
    since: dt.date | None = None
    first: Champion | None = None
    log: list[ReplayedRetraining] = field(default_factory=list)

    def planning_arms(self) -> list[Arm]:
        """The arms that plan the periods until the next retraining."""
        holders = {RETRAINED: self.champion, FROZEN: self.first, BASELINE: None}
        return [Arm(name, each.models[:1] if each else ()) for name, each in holders.items()]

    def follow(self, round_: Round, retraining: Retraining) -> None:
        """Act on the gate's decision."""
        before, decision = self._in_force(), retraining.decision
        found = retraining.labelled.study.reference_model
        models = [each for each in (retraining.refit, retraining.candidate) if each]
        ruling: Ruling = "refused"
        if decision.promoted:
            ruling, self.champion, self.since = "promoted", Champion(tuple(models)), round_.date
            self.first = self.first or self.champion
        elif decision.withdraws:
            ruling, self.champion = "withdrawn", None
        entry, after = self._note(round_, ruling, decision.reason), self._in_force()
        if found is None or (newest := found.rulebook) is None:
            return
        entry["rules_added"] = [rule["text"] for rule in _not_among(after, before)]
        # The newer text has the date on which planners gave the rule up.
        entry["rules_retired"] = [
            next((each for each in newest["retired"] if _is_same(each, rule)), rule)["text"]
            for rule in _not_among(before, after)
        ]
        entry["rules_waiting"] = [rule["text"] for rule in _not_among(newest["rules"], after)]

    def fail(self, round_: Round, reason: str) -> None:
        """Note a retraining that failed. As in a real one, the champion stays."""
        self._note(round_, "failed", reason)

    def _note(self, round_: Round, ruling: Ruling, reason: str) -> ReplayedRetraining:
        entry = ReplayedRetraining(
            date=str(round_.date),
            known_periods=round_.known,
            decision=ruling,
            reason=reason,
            champion=str(self.since) if self.champion else None,
            rules_added=[],
            rules_retired=[],
            rules_waiting=[],
        )
        self.log.append(entry)
        return entry

    def _in_force(self) -> list[RuleListing]:
        rulebook = self.champion.models[0].rulebook if self.champion else None
        return rulebook["rules"] if rulebook else []


def _not_among(rules: Sequence[RuleListing], others: Sequence[RuleListing]) -> list[RuleListing]:
    return [rule for rule in rules if not any(_is_same(rule, other) for other in others)]


def _is_same(one: RuleListing, other: RuleListing) -> bool:
    return (one["pattern"], one["kind"]) == (other["pattern"], other["kind"])
