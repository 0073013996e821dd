"""A model's rules as a planner sees them: listed, and behind the changes to a plan."""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np

from planloop.core.arrays import Flags
from planloop.core.results.commands import BrokenRule, Rulebook, RuleListing
from planloop.methods.implicit_rules.model import Model
from planloop.methods.implicit_rules.predictor import RulePredictor
from planloop.methods.implicit_rules.rules import Rule
from planloop.methods.implicit_rules.settings import ImplicitRulesSettings
from planloop.methods.implicit_rules.steering import idle_vetoes, steered
from planloop.methods.implicit_rules.words import margin_words, sentence
from planloop.optimisation.decisions.boxes import Box, inside
from planloop.optimisation.decisions.guidance import Avoid, Exclusion
from planloop.optimisation.decisions.table import Decisions, Key

_PAPER_NOTE = (
    "This model is the paper's variant. It plans by its predictors, and knows no pin or veto; "
    "the rules only describe the history."
)
_IDLE_NOTE = "method.veto.{} matches no learned rule. To drop a rule, copy its whole pattern."


def rulebook(model: Model, settings: ImplicitRulesSettings) -> Rulebook:
    rules, vocabulary = steered(model.mined.rules, settings), model.mined.vocabulary

    def listing(rule: Rule, number: int | None = None) -> RuleListing:
        kind = "never" if isinstance(rule.pattern, Box) else "exclusion"
        kind = "precaution" if rule.is_precaution else kind
        cautious = number is not None and settings.caution and model.paper is None
        return RuleListing(
            number=number,
            text=sentence(rule, vocabulary, rule in rules.pinned),
            kind=kind if rule.strength == 1 else "tendency",
            pattern=rule.pattern.model_dump(mode="json"),
            evidence=rule.evidence.model_dump(mode="json") if rule.evidence else None,
            margin=margin_words(rule, vocabulary) if cautious else None,
            strength=rule.strength,
            pinned=rule in rules.pinned,
            retired=str(rule.retired) if rule.retired else None,
        )

    idle = idle_vetoes(model.mined.rules, settings)
    in_force = model.in_force(settings)
    return Rulebook(
        rules=[listing(rule, number) for number, rule in enumerate(in_force, 1)],
        retired=[listing(rule) for rule in rules.learned if rule.retired],
        vetoed=[listing(rule) for rule in rules.vetoed],
        unused=[listing(rule) for rule in rules.learned if not (rule.retired or rule in in_force)],
        notes=list(map(_IDLE_NOTE.format, idle)) if model.paper is None else [_PAPER_NOTE],
    )


def inapplicable(
    model: Model, settings: ImplicitRulesSettings, features: Collection[str]
) -> Iterator[str]:
    """The others still apply, so this is no reason to leave the period to the baseline."""
    for number, rule in enumerate(model.in_force(settings), 1):
        named = RulePredictor([rule], model.mined.vocabulary).feature_names
        if missing := [name for name in named if name not in features]:
            yield (
                f"Warning: rule {number} cannot apply, since no decision of this period has "
                f"{' or '.join(map(repr, missing))}. Check the tables' columns. "
                f"The plan may break it: {sentence(rule, model.mined.vocabulary)}"
            )


def broken_rules(
    model: Model, settings: ImplicitRulesSettings, before: Decisions, after: Decisions
) -> list[BrokenRule]:
    """With those of which only a margin was in the way, since a change may cite them."""
    cited = {number for each in reasons(model, settings, before, after).values() for number in each}
    listed = zip(rulebook(model, settings)["rules"], model.in_force(settings), strict=True)
    broken = []
    for number, (listing, rule) in enumerate(listed, 1):
        unlearned, learned = (float(rule.breaches(plan).sum()) for plan in (before, after))
        text = listing["text"]
        if not unlearned and number in cited:
            text += f". Also avoided, as it was never executed: {listing['margin']}"
        if unlearned or learned or number in cited:
            broken.append(
                BrokenRule(number=number, text=text, unlearned=unlearned, learned=learned)
            )
    return broken


def reasons(
    model: Model, settings: ImplicitRulesSettings, before: Decisions, after: Decisions
) -> dict[Key, list[int]]:
    """For each decision that is gone or has shrunk, the numbers of the rules against it."""
    gone = np.abs(after.values_of(before.keys)) < np.abs(before.values)
    found = defaultdict(list)
    for number, rule in enumerate(model.in_force(settings), 1):
        term = rule.term(1.0, settings.caution and model.paper is None)
        for key in before.where(gone & _involved(term, before)).keys:
            found[key].append(number)
    return dict(found)


def _involved(term: Avoid | Exclusion, decisions: Decisions) -> Flags:
    """A solver may give up either side of a clash."""
    breaking: Flags = term.breaches(decisions) > 0
    if isinstance(term, Avoid) or not breaking.any():
        return breaking
    groups = decisions.groups(term.within)
    return np.isin(groups, groups[breaking]) & inside((*term.either, *term.other), decisions)
