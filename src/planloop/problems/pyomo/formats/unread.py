"""Find the tables and columns that `build` never reads, by building the model without them."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from planloop.core.errors import InputError
from planloop.core.warnings import warn
from planloop.problems.pyomo.formats.columns import leading_column
from planloop.problems.pyomo.instance import Instance
from planloop.problems.pyomo.model import BuiltModel
from planloop.problems.pyomo.settings import PyomoSettings
from planloop.problems.pyomo.solve import build
from planloop.tables.faults import Faults, quoted
from planloop.tables.header import bare, is_listed

_USES = (
    *("add", "radd", "sub", "rsub", "mul", "rmul", "truediv", "rtruediv", "floordiv", "pow", "neg"),
    *("eq", "ne", "lt", "le", "gt", "ge", "bool", "hash", "int", "float", "index", "round", "abs"),
)


class _Used(BaseException):
    """`build` has used a value. No `except Exception` in it hides this."""


def _trip(*_: object) -> None:
    raise _Used


_Tripwire = type("Tripwire", (), {f"__{use}__": _trip for use in _USES})
"""A value that can be carried through a data frame, but not used."""


class Unread:
    """Trial builds of one period. A column is unread if the model is the same without it."""

    def __init__(self, instance: Instance, settings: PyomoSettings) -> None:
        self._instance, self._settings = instance, settings
        self._unused = instance.reading.unused
        self._error: InputError | None = None

    def settle_faults(self, tables: Collection[str], may_be_base: bool, faults: Faults) -> None:
        """Add the faults of the columns that are read in these tables, and warn of the others.

        A base may lack the periods' tables. Then the text of the model's file decides.
        """
        for table, origin in self._instance.provenance.items():
            names = list(origin.faults) if table in tables else []
            none_is_read = len(names) > 1 and not self._reads(table, names, may_be_base)
            for name in names:
                if not none_is_read and self._reads(table, [name], may_be_base):
                    hint = " If nothing reads the column, list it in tables.unused."
                    if self._error and not may_be_base and not self._instance.code.mentions(name):
                        faults.absorb(self._error)  # It hides whether the column is read.
                    for place, text in origin.faults[name]:
                        faults.add(place, text + hint * self._instance.needs_predictor)
                elif not is_listed(name, self._unused):
                    warn(
                        origin.faults[name][0][0],
                        f"a fault in column {quoted(name)} is passed over, because `build` does "
                        "not read that column. Correct it, or list the column in tables.unused.",
                    )

    def warn_of_unused(self) -> None:
        """Name the tables and columns that neither the model's text nor its build has a use for."""
        instance, mentions = self._instance, self._instance.code.mentions
        # A method learns from the tables that a model with a predictor leaves alone.
        if instance.takes_predictor:
            return
        unread = []
        for table in filter(self._should_be_read, instance.provenance):
            frame, file = instance.tables[table], instance.provenance[table].file
            others = {name: each for name, each in instance.tables.items() if name != table}
            spare = [name for name in frame if self._is_spare(table, name) and not mentions(name)]
            if not mentions(table) and self._is_same(others):
                unread.append(file)
            elif spare and self._is_same({**instance.tables, table: frame.drop(columns=spare)}):
                what, it = ("columns", "them") if spare[1:] else ("column", "it")
                warn(
                    file,
                    f"`build` does not read {what} {', '.join(map(quoted, spare))}. Use {it} in "
                    f"the model, or list {it} in tables.unused.",
                )
        # A model that reads no table at all has its data in its own file.
        for file in unread if len(unread) < len(instance.tables) else ():
            warn(file, "`build` does not read this table. Use it, or list it in tables.unused.")

    def _should_be_read(self, table: str) -> bool:
        """A table with a key column gives rules their features, and a plan may lie among them."""
        names = set(map(bare, self._instance.tables[table]))
        file = Path(self._instance.provenance[table].file.file)
        return not (
            names & set(map(bare, self._settings.keys))
            or names >= {"variable", "value"}
            or is_listed(table, self._unused)
            or any(map(file.match, filter(None, self._unused)))
        )

    def _is_spare(self, table: str, name: str) -> bool:
        frame = self._instance.tables[table]
        is_label = name == leading_column(frame) or bare(name) == "date"
        is_named = is_listed(name, self._unused) or name in self._instance.provenance[table].faults
        return not is_label and not is_named and bool(frame[name].notna().any())

    def _reads(self, table: str, names: Collection[str], may_be_base: bool) -> bool:
        instance, settings = self._instance, self._settings
        features = [name for box in (*settings.lock, *settings.forbid) for name in box.root]
        if any(
            is_listed(n, [*settings.keys, *features]) or f"{table}.{n}" in features for n in names
        ):
            return True
        if instance.needs_predictor:
            return not all(is_listed(name, self._unused) for name in names)
        frame = instance.tables[table].copy()
        for name in names:
            frame[name] = pd.Series([_Tripwire()] * len(frame), dtype=object)
        try:
            outline = self._outline({**instance.tables, table: frame})
        except _Used:
            return True
        if self._as_read is None and outline is None and may_be_base:
            return any(instance.code.mentions(n) and not is_listed(n, self._unused) for n in names)
        return outline is None or outline != self._as_read

    def _is_same(self, tables: Mapping[str, pd.DataFrame]) -> bool:
        return self._as_read is not None and self._outline(tables) == self._as_read

    @cached_property
    def _as_read(self) -> int | None:
        return self._outline(self._instance.tables)

    def _outline(self, tables: Mapping[str, pd.DataFrame]) -> int | None:
        """A hash of the model that these tables give, or None if they give none."""
        try:
            return _hash_of(build(replace(self._instance, tables=tables), self._settings))
        except (InputError, ArithmeticError, ValueError) as error:
            if tables is self._instance.tables and isinstance(error, InputError):
                self._error = error
            return None


def _hash_of(built: BuiltModel) -> int:
    variables = {**built.decisions, **built.others}
    names = {id(v): (name, key) for name, named in variables.items() for key, v in named.items()}

    def terms(expression: Any) -> tuple[Any, ...]:
        form = generate_standard_repn(0 if expression is None else expression, quadratic=False)
        numbers = [float(number).hex() for number in (form.constant, *form.linear_coefs)]
        used = [names.get(id(variable)) for variable in form.linear_vars]
        return expression is None, *numbers, *used, str(form.nonlinear_expr)

    parts: list[Any] = [built.maximises, terms(built.objective.expr)]
    for variable in (variable for named in variables.values() for variable in named.values()):
        value = variable.value if variable.fixed else None
        parts.append((names[id(variable)], variable.bounds, variable.is_integer(), value))
    for row in built.model.component_data_objects(pyo.Constraint, active=True):
        parts.append(hash(tuple(map(terms, row.to_bounded_expression()))))
    for ordered in built.model.component_data_objects(pyo.SOSConstraint, active=True):
        parts += [(names.get(id(member)), weight) for member, weight in ordered.get_items()]
    return hash(tuple(parts))
