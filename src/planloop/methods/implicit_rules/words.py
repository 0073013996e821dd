"""Rules as sentences, in the words of the problem's vocabulary."""

import math
from collections.abc import Sequence

from planloop.methods.implicit_rules.overlap import number
from planloop.methods.implicit_rules.rules import Rule
from planloop.methods.implicit_rules.settings import boxes_of
from planloop.optimisation.decisions.boxes import Between, Box, Condition
from planloop.optimisation.decisions.table import Feature, Vocabulary

_MOST_MARGINS = 4
_MOST_MARGIN_VALUES = 6
_FROM_TO_BETWEEN = {
    "clock": ("at {} or later", "at {} or earlier", "between {} and {}"),
    "step": ("{} or above", "{} or below", "{} to {}"),
}
_PLAIN_RANGES = ("at least {}", "at most {}", "{} to {}")


def sentence(rule: Rule, vocabulary: Vocabulary, pinned: bool = False) -> str:
    """Like "trucks V3, V7 never go to F12: removed 41 of 41 times"."""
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


def margin_words(rule: Rule, vocabulary: Vocabulary) -> str | None:
    """Only what sets each margin apart from the pattern. A clash has an "if" and a "then" side."""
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
            f"{name} {_values(vocabulary.feature(name), condition, _MOST_MARGIN_VALUES)}"
            for name, condition in box.root.items()
            if condition != own.root.get(name)
        )
        or f"any {', '.join(name for name in own.root if name not in box.root)}"
        for box in margin
        if box != own
    ]
    return _listed(list(dict.fromkeys(parts)), "; ", _MOST_MARGINS)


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
        if feature.kind == "clock" and all(math.isfinite(number(value)) for value in condition):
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
