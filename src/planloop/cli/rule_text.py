"""Rules as people read them in a terminal."""

from planloop.core.results.commands import RuleListing, RulesResult, SolveResult
from planloop.report.figures import amount, cost_difference


def rules(result: RulesResult) -> str:
    """The text of `planloop rules`."""
    import yaml

    def lines(rule: RuleListing, label: str) -> str:
        pattern = yaml.safe_dump(
            rule["pattern"],
            default_flow_style=True,
            sort_keys=False,
            allow_unicode=True,
            width=9999,
        )
        margin = [f"also avoided, as it was never executed: {rule['margin']}"] * bool(
            rule["margin"]
        )
        return "\n    ".join([f"{label:<3} {rule['text']}", *margin, f"pattern: {pattern.strip()}"])

    model = f", model version {result['model']['version']}" if result["model"] else ""
    parts = ["\n".join([f"Rules of {result['pipeline']}{model}", *result["notes"]])]
    parts += [lines(rule, f"{rule['number']}.") for rule in result["rules"]]
    if not result["rules"]:
        parts.append("No rule is in force.")
    for heading, others in (
        ("Retired, since executed plans contradict them:", result["retired"]),
        ("Vetoed in the config:", result["vetoed"]),
        (
            "Not used (tendencies that saved no edits, and precautions). Pin one to use it:",
            result["unused"],
        ),
    ):
        if others:
            parts.append("\n".join([heading, *(lines(rule, " -") for rule in others)]))
    return "\n\n".join(parts)


def comparison(result: SolveResult) -> list[str]:
    """The lines that compare a plan with the one made without rules, if there is one."""
    if "unlearned" not in result:
        return []
    cost, broken = result["unlearned"]["cost"], result["unlearned"]["rules"]
    return [
        f"Without the rules: cost {amount(cost)}. "
        f"The difference is {cost_difference(cost, result['cost'])}.",
        *(
            f"  {rule['number']}. {rule['text']} "
            f"(breaches: {rule['unlearned']:g} without the rules, {rule['learned']:g} with them)"
            for rule in broken
        ),
    ]
