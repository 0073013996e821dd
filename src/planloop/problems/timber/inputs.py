"""Read the user's files of one week."""

from pathlib import Path

from planloop.core.problem import Known
from planloop.core.settings import TableSettings
from planloop.problems.timber.instance import Instance
from planloop.problems.timber.settings import TimberSettings
from planloop.problems.timber.weekly_json import parse_week
from planloop.tables.text import read_text


def read_instance(
    path: Path, known: Known[Instance] | None, settings: TimberSettings, tables: TableSettings
) -> Instance:
    base = known.base if known else None
    return parse_week(read_text(path, tables.encoding), path, settings.days, base)
