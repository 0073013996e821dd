"""Warn of cells that `build` may take for something else, and of types that name no column."""

import re
from collections.abc import Sequence

from planloop.core.warnings import warn
from planloop.problems.pyomo.formats.columns import Address, Seen
from planloop.problems.pyomo.formats.frames import texts_of
from planloop.problems.pyomo.formats.unread import Unread
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.tables.faults import quoted
from planloop.tables.header import bare, is_listed
from planloop.tables.own_columns import truth_of

_HANDLES_GAPS = re.compile(
    r"\b(fillna|dropna|(is|not)(na|null)|isnan|isfinite|nan_to_num|interpolate|[fb]fill)\b"
)


def warn_of_misread(periods: Sequence[Unread], settings: PyomoSettings, seen: Seen) -> None:
    """Trial builds take time, so a column is tested only in the first period that has a doubt."""
    gaps: dict[Address, Unread] = {}
    answers: dict[Address, Unread] = {}
    for period in periods:
        for table, origin in period.instance.provenance.items():
            frame = period.instance.tables[table]
            for name in frame.columns[frame.isna().any()]:
                if name not in origin.faults and not is_listed(name, settings.may_be_empty):
                    gaps.setdefault((table, name), period)
            for name, texts in texts_of(frame).items():
                if any(truth_of(text) is False and not text.isdigit() for text in texts):
                    answers.setdefault((table, name), period)
    for address, period in gaps.items():
        _warn_of_gaps(period, *address)
    for address, period in answers.items():
        _warn_of_truth(period, *address)
    _warn_of_types(periods, settings, seen)


def _warn_of_gaps(period: Unread, table: str, name: str) -> None:
    """pandas drops such a row from a `groupby`, and calls any comparison with it false."""
    instance = period.instance
    if _HANDLES_GAPS.search(instance.code.all_text):
        return
    if instance.needs_predictor and not instance.code.mentions(name):
        return
    if period.reads(table, [name], may_be_base=True):
        row = int(instance.tables[table][name].isna().argmax())
        warn(
            instance.place_of(table, row),
            f"column {quoted(name)} has an empty cell, which `build` may pass over. Fill it in, "
            "use `fillna` in `build`, or list the column in problem.may_be_empty.",
        )


def _warn_of_truth(period: Unread, table: str, name: str) -> None:
    """`no` is tested for truth if any other word gives the same model, and no word another."""
    tables = period.instance.tables
    column = tables[table][name]
    is_no = column.map(lambda text: truth_of(str(text)) is False)
    other_word, no_word = (
        {**tables, table: tables[table].assign(**{name: column.mask(is_no, word)})}
        for word in ("?", "")
    )
    if period.is_same(other_word) and period.is_other(no_word):
        warn(
            period.instance.provenance[table].file,
            f"column {quoted(name)} is text, so `build` takes {quoted(column[is_no].iloc[0])} for "
            f"true. Set problem.types.{name} to boolean.",
        )


def _warn_of_types(periods: Sequence[Unread], settings: PyomoSettings, seen: Seen) -> None:
    tables = [t for p in periods for t in {**p.instance.tables, **p.instance.records}.values()]
    columns = {bare(name) for table in (*tables, *seen.columns.values()) for name in table}
    for name in settings.types:
        # A base that gives no model has yet to get the periods' tables.
        if bare(name) not in columns and (seen.columns or periods[-1].builds()):
            warn(f"problem.types.{name}", "no table has this column. Correct the name.")
