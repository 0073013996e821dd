"""Settle what a table's gaps mean: the same as the way back, or a barred leg."""

from pathlib import Path

import numpy as np

from planloop.core.arrays import Flags, Floats
from planloop.core.errors import InputError
from planloop.core.settings import TableSettings
from planloop.core.warnings import warn
from planloop.optimisation.routing.io.legs.long_table import Legs
from planloop.optimisation.routing.io.legs.no_route import bar_huge
from planloop.tables.old_reading import is_mended


def settled(legs: Legs, path: Path, settings: TableSettings) -> tuple[Floats, Floats | None]:
    """The distances and the durations, as `Tabulated` holds them. Durations alone serve as both."""
    tables = []
    for values, unit in ((legs.distances, 1.0), (legs.durations, legs.duration_unit or 1.0)):
        if values is not None:
            np.fill_diagonal(values, np.nan)
            _refuse_triangle_of_zeros(values, path)
            bar_huge(values, path, settings, unit)
            tables.append(values)
    first, last = tables[0], tables[-1]
    unlisted = np.zeros(first.shape, np.bool_) if legs.unlisted is None else legs.unlisted
    mirrored = _mirrored(first, unlisted, path, settings)
    if (np.isfinite(first) & np.isnan(last)).any():
        warn(path, "a leg with a distance but no duration is barred. Give it both, or neither.")
    for values in tables:
        np.copyto(values, values.T, where=mirrored)
    barred = ~(np.isfinite(first) & np.isfinite(last))
    for values in tables:
        values[barred] = np.inf
        values[barred & unlisted & ~mirrored] = np.nan
        np.fill_diagonal(values, 0)
    return first, None if legs.durations is None else last


def _mirrored(values: Floats, unlisted: Flags, path: Path, settings: TableSettings) -> Flags:
    """The gaps that stand for the way back. Only a table that never gives both ways has any."""
    is_open, gaps = np.isfinite(values), np.isnan(values) & ~np.isnan(values.T)
    if (is_open & is_open.T).any():
        if 2 * np.count_nonzero(gaps & is_open.T & ~unlisted) > np.count_nonzero(is_open):
            warn(
                path,
                "most legs are given one way only, and the empty way back is barred. Write inf "
                "there, or give no pair both ways to have all distances hold in both directions.",
            )
        return np.zeros(values.shape, np.bool_)
    empty = gaps & is_open.T & ~unlisted
    if empty.any() and (gaps & unlisted).any():
        # A list that leaves the ways back out has no other reason to name one.
        fault = "a row without a distance gets that of the way back, and does not bar its leg."
        return gaps & ~empty if is_mended(settings, path, fault) else gaps
    if np.triu(empty).any() and np.tril(empty).any():
        warn(
            path,
            "no pair has a distance both ways, so each empty cell gets that of the way back. "
            "Fill the cells in, with inf for a barred leg.",
        )
    return gaps


def _refuse_triangle_of_zeros(values: Floats, path: Path) -> None:
    """Zeros that stand for "as in the other direction" would make those trips free."""
    below, above = (
        all((half[row, :row] == 0).all() for row in range(len(half))) for half in (values, values.T)
    )
    if len(values) > 2 and below != above and (values > 0).any():
        raise InputError(
            f"{path}: all distances on one side of the diagonal are 0. Fill them in, or leave "
            "them empty to use the same distance in both directions."
        )
