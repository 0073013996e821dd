"""The arguments and options that several commands share."""

from typing import Annotated, Any

from typer import Argument, Option

Name = Annotated[str, Argument(metavar="NAME", help="The pipeline.")]
AsJson = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
Strict = Annotated[bool, Option("--strict", help="Refuse what would otherwise get a warning.")]
Assignments = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a config key. The value is YAML."),
]
PipelineOption = Annotated[
    str | None, Option("--pipeline", metavar="NAME", help="Use this pipeline's config and base.")
]
ProblemOption = Annotated[
    str | None, Option("--problem", metavar="P", help="Use this problem, without a workspace.")
]
Method = Annotated[str | None, Option("--method", metavar="M", help="By default, the problem's.")]
_DECISIONS = "Like truck=V3,day=0, or a YAML mapping, or a table with a row for each."
Locks = Annotated[
    list[str] | None, Option("--lock", metavar="DECISION", help=f"Keep this. {_DECISIONS}")
]
Bans = Annotated[
    list[str] | None, Option("--forbid", metavar="DECISION", help="Rule this out. As --lock.")
]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    """The `--set KEY=VALUE` options as values by dotted key."""
    from planloop.config.document import parse_assignments

    return parse_assignments(assignments or ())
