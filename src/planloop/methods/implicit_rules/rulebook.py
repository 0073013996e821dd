"""A model's rules in words, as `planloop rules` lists them and as reasons for a plan's changes."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from planloop.core.arrays import Flags
from planloop.core.results.commands import BrokenRule, Rulebook, RuleListing
from planloop.methods.implicit_rules import overlap
from planloop.methods.implicit_rules.model import Model
from planloop.methods.implicit_rules.predictor import RulePredictor
from planloop.methods.implicit_rules.rules import LearnedRule
from planloop.methods.implicit_rules.settings import ImplicitRulesSettings, boxes_of
from planloop.methods.implicit_rules.steering import idle_vetoes, steered
from planloop.optimisation.decisions.boxes import Between, Box, Condition, inside
from planloop.optimisation.decisions.guidance import Avoid, Exclusion
from planloop.optimisation.decisions.table import Decisions, Feature, Key, Vocabulary

_MAX_MARGINS = 4
_MAX_MARGIN_VALUES = 6
_FROM_TO_BETWEEN = {
    "clock": ("at {} or later", "at {} or earlier", "between {} and {}"),
    "step": ("{} or above", "{} or below", "{} to {}"),
}
_PLAIN_RANGES = ("at least {}", "at most {}", "{} to {}")

_PAPER_NOTE = (
    "This model is the paper's variant. It plans by its predictors, and knows no pin or veto; "
    "the rules only describe the history."
)
_IDLE_NOTE = "method.veto.{} matches no learned rule. To drop a rule, copy its whole pattern."


def rulebook(model: Model, settings: ImplicitRulesSettings) -> Rulebook:
    """The model's rules in words: those in force, retired, vetoed and unused."""
    rules, vocabulary = steered(model.mined.rules, settings), model.mined.vocabulary

    def listing(rule: LearnedRule, number: int | None = None) -> RuleListing:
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
    """A warning for each rule that needs a feature which this period lacks.

    The other rules still apply, so this is no reason to leave the period to the baseline.
    """
    for number, rule in enumerate(model.in_force(settings), 1):
        named = RulePredictor([rule], model.mined.vocabulary).feature_names
        if missing := [name for name in named if name not in features]:
            yield (
                f"rule {number} cannot apply, since no decision of this period has "
                f"{' or '.join(map(repr, missing))}. Check the tables' columns. "
                f"The plan may break it: {sentence(rule, model.mined.vocabulary)}"
            )


def broken_rules(
    model: Model, settings: ImplicitRulesSettings, before: Decisions, after: Decisions
) -> list[BrokenRule]:
    """The rules that either plan breaks, or whose margin explains a change between them."""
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
    """The decisions that a term may remove. A solver may give up either side of an exclusion."""
    breaking: Flags = term.breaches(decisions) > 0
    if isinstance(term, Avoid) or not breaking.any():
        return breaking
    groups = decisions.groups(term.within)
    return np.isin(groups, groups[breaking]) & inside((*term.either, *term.other), decisions)


def sentence(rule: LearnedRule, vocabulary: Vocabulary, pinned: bool = False) -> str:
    """A rule in words, like "trucks V3, V7 never go to F12: removed 41 of 41 times"."""
    pattern, adverb = rule.pattern, "never" if rule.strength == 1 else "seldom"
    if isinstance(pattern, Box):
        claim, done = _clause(pattern, vocabulary, adverb), "removed"
    else:
        scope = f"for the same {' and '.join(pattern.within)}" if pattern.within else "in one plan"
        condition = _clause(pattern.either, vocabulary, "")
        claim = f"{scope}, if {condition}, then {_clause(pattern.other, vocabulary, adverb)}"
        done = "corrected"
    facts = []
    if evidence := rule.evidence:
        facts.append(f"{done} {evidence.removed} of {_times(evidence.proposed)}")
        if evidence.exceptions and rule.strength == 1:
            facts.append(f"executed {_times(evidence.exceptions)}")
    if rule.strength < 1:
        facts.append("a tendency")
    if rule.is_precaution:
        facts.append("a precaution")
    if rule.retired:
        facts.append(f"retired on {rule.retired}")
    if pinned:
        facts.append("pinned")
    return f"{claim}: {', '.join(facts)}"


def margin_words(rule: LearnedRule, vocabulary: Vocabulary) -> str | None:
    """What sets a rule's margins apart from its pattern, in words, or None without any."""
    sides = [
        _margin(own, margin, vocabulary)
        for own, margin in zip(boxes_of(rule.pattern), rule.margins, strict=False)
    ]
    if len(set(sides)) == 1:
        return sides[0] or None
    named = zip(("if", "then"), sides, strict=True)
    return " and ".join(f'for "{side}" ({words})' for side, words in named if words)


def _margin(own: Box, margin: Sequence[Box], vocabulary: Vocabulary) -> str:
    parts = [
        " with ".join(
            f"{name} {_values(vocabulary.feature(name), condition, _MAX_MARGIN_VALUES)}"
            for name, condition in box.root.items()
            if condition != own.root.get(name)
        )
        or f"any {', '.join(name for name in own.root if name not in box.root)}"
        for box in margin
        if box != own
    ]
    return _listed(list(dict.fromkeys(parts)), "; ", _MAX_MARGINS)


def _clause(box: Box, vocabulary: Vocabulary, adverb: str) -> str:
    phrases: dict[str, list[str]] = {"subject": [], "verb": [], "detail": []}
    ranks = {feature.name: rank for rank, feature in enumerate(vocabulary.features)}
    features = [vocabulary.feature(name) for name in box.root]
    # Bare ids follow the noun, before any phrase.
    for feature in sorted(features, key=lambda f: (f.phrase != "{}", ranks.get(f.name, math.inf))):
        # Not `format`, since a user's column name may hold braces.
        before, _, after = (feature.phrase or f"with {feature.name} {{}}").rpartition("{}")
        phrases[feature.role].append(before + _values(feature, box.root[feature.name]) + after)
    if phrases["verb"]:
        verb = [adverb, " and ".join(phrases["verb"])]
    elif any(feature.role == "verb" for feature in vocabulary.features):
        verb = ["are", adverb, "used"]
    else:
        verb = [adverb, "chosen"]  # A vocabulary without verbs has the "is" in its noun.
    withs = [each.removeprefix("with ") for each in phrases["detail"] if each.startswith("with ")]
    details = [each for each in phrases["detail"] if not each.startswith("with ")]
    details += [f"with {' and '.join(withs)}"] if withs else []
    return " ".join(filter(None, [vocabulary.noun, *phrases["subject"], *verb, *details]))


def _values(feature: Feature, condition: Condition, most: int | None = None) -> str:
    if not isinstance(condition, Between):
        if feature.kind == "clock" and all(
            math.isfinite(overlap.number(value)) for value in condition
        ):
            return "at " + _listed([_shown(feature, float(v)) for v in condition], ", ", most)
        return _listed(list(condition), ", ", most)
    ends = [_shown(feature, end) for end in (condition.low, condition.high) if end is not None]
    if len(ends) == 2 and ends[0] == ends[1]:
        return f"at {ends[0]}" if feature.kind == "clock" else ends[0]
    above, below, between = _FROM_TO_BETWEEN.get(feature.kind, _PLAIN_RANGES)
    form = between if len(ends) == 2 else below if condition.low is None else above
    return form.format(*ends)


def _shown(feature: Feature, value: float) -> str:
    if feature.kind == "clock":
        return "{:02}:{:02}".format(*divmod(round(value), 60))
    return f"{value:.10g}"


def _listed(parts: list[str], separator: str, most: int | None) -> str:
    rest = len(parts) - len(parts[:most])
    return separator.join(parts[:most]) + (f" and {rest} more" if rest else "")


def _times(count: int) -> str:
    return f"{count} {'time' if count == 1 else 'times'}"
