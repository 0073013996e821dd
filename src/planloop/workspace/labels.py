"""Labels, cached by the content that they were made from."""

import json
from dataclasses import dataclass
from pathlib import Path

from planloop.core.solving import Plan
from planloop.workspace.files import digest, write_json
from planloop.workspace.layout import Workspace
from planloop.workspace.pipeline import Pipeline

# These reach a solver only through the instance, and earlier releases made labels without them.
_READING_KEYS = ("remote", "split_demand", "may_be_empty")


@dataclass(frozen=True)
class PlanFile:
    """A cached plan on disk. It can be made again, so an unreadable file counts as absent."""

    path: Path

    def read(self) -> Plan | None:
        """The plan, or None where the file is missing or damaged."""
        try:
            plan = json.loads(self.path.read_bytes())
        except (OSError, ValueError):
            return None
        return plan if isinstance(plan, dict) else None

    def write(self, plan: Plan) -> None:
        """Store the plan."""
        write_json(self.path, plan)


def labelling_key(pipeline: Pipeline) -> str:
    """A hash of all that shapes a label, but for the period and the plan that it starts from."""
    resolved = pipeline.setup.resolved
    problem = {key: value for key, value in resolved["problem"].items() if key not in _READING_KEYS}
    if problem.get("options") == {}:
        del problem["options"]  # Earlier releases had no such key.
    return digest(
        {
            "base": pipeline.setup.problem.fingerprint(pipeline.base),
            "method": [resolved["method"]["name"], pipeline.setup.method.label_settings()],
            "problem": problem,
            **{section: resolved[section] for section in ("label", "seed")},
        }
    )


def cached_label(workspace: Workspace, *content: object) -> PlanFile:
    """The cache's file for the label that is made from these JSON values."""
    key = digest(content)
    return PlanFile(workspace.mlruns / "labels" / key[:2] / f"{key[2:]}.json")


def latest_reference(workspace: Workspace, pipeline: str) -> PlanFile:
    """The last retraining's reference plan, from which `solve` starts the baseline."""
    return PlanFile(workspace.mlruns / "references" / f"{pipeline}.json")


def chosen_baseline(workspace: Workspace, pipeline: str) -> PlanFile:
    """The last retraining's baseline as `arm`, and its newest label as `previous`."""
    return PlanFile(workspace.mlruns / "references" / f"{pipeline}.baseline.json")
