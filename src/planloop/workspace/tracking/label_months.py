"""A run's labels as one file for each month, so that `gc` can link those that runs share.

Each run keeps the labels of its whole history, which would otherwise take quadratic room.
"""

import datetime as dt
import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any

from planloop.workspace.files import delete, size_of, write_json
from planloop.workspace.layout import Workspace
from planloop.workspace.tracking.open_runs import has_open_runs

MIN_SPLIT_BYTES = 2**16
_FAULTS = (OSError, ValueError, LookupError, TypeError, AttributeError)


def split_labels(workspace: Workspace) -> int:
    """Replace each large `labels.json` by a folder `labels`. A damaged one stays as it is.

    So do all while a run is open, since that may be uploading its files. Returns by how many
    bytes the files have grown.
    """
    added = 0
    for path in workspace.artifacts.glob("*/*/artifacts/labels.json"):
        with suppress(*_FAULTS):
            if path.stat().st_size >= MIN_SPLIT_BYTES and not has_open_runs(workspace):
                added += _split(path)
    return added


def joined_labels(folder: Path) -> bytes:
    """The content of the `labels.json` in a run's folder, whether or not it has been split."""
    try:
        return (folder / "labels.json").read_bytes()
    except FileNotFoundError:
        index = json.loads((folder / "labels" / "index.json").read_bytes())
    months = (
        json.loads((folder / "labels" / f"{each}.json").read_bytes()) for each in index["plans"]
    )
    plans = {date: plan for month in months for date, plan in month.items()}
    return json.dumps(index | {"plans": plans}).encode()


def _split(path: Path) -> int:
    labels = json.loads(path.read_bytes())
    months: dict[str, dict[str, Any]] = defaultdict(dict)
    for date, plan in labels["plans"].items():
        months[f"{dt.date.fromisoformat(date):%Y-%m}"][date] = plan
    for month, plans in months.items():
        write_json(path.with_suffix("") / f"{month}.json", plans)
    write_json(path.with_suffix("") / "index.json", labels | {"plans": list(months)})
    return size_of(path.with_suffix("")) - delete([path])
