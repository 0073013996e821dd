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
        self.instance, self._settings = instance, settings
        self._unused = instance.reading.unused
        self._error: InputError | None = None

    def settle_faults(self, tables: Collection[str], may_be_base: bool, faults: Faults) -> None:
        """Add the faults of the columns that are read in these tables, and warn of the others.

        A base may lack the periods' tables. Then the text of the model's file decides.
        """
        for table, origin in self.instance.provenance.items():
            names = list(origin.faults) if table in tables else []
            none_is_read = len(names) > 1 and not self.reads(table, names, may_be_base)
            for name in names:
                if not none_is_read and self.reads(table, [name], may_be_base):
                    hint = " If nothing reads the column, list it in tables.unused."
                    if self._error and not may_be_base and not self.instance.code.mentions(name):
                        faults.absorb(self._error)  # It hides whether the column is read.
                    for place, text in origin.faults[name]:
                        faults.add(place, text + hint * self.instance.needs_predictor)
                elif not is_listed(name, self._unused):
                    warn(
                        origin.faults[name][0][0],
                        f"a fault in column {quoted(name)} is passed over, because `build` does "
                        "not read that column. Correct it, or list the column in tables.unused.",
                    )

    def warn_of_unused(self, usual: Mapping[str, Collection[str]]) -> None:
        """Name the tables and columns that neither the model nor a method has a use for.

        A method can learn only from the `usual` columns, those of the base and the history.
        """
        instance = self.instance
        if instance.needs_predictor:
            return
        unread = []
        for table in filter(self._should_be_read, instance.provenance):
            frame, file = instance.tables[table], instance.provenance[table].file
            has_key = any(is_listed(name, self._settings.keys) for name in frame)
            features = [name for name in frame if self._is_in_a_lock(table, name)]
            if has_key or instance.takes_predictor:
                features += usual.get(table, ())
            others = {name: each for name, each in instance.tables.items() if name != table}
            if not features and not instance.code.quotes(table) and self.is_same(others):
                unread.append(file)
            elif spare := self._spare_columns(table, features):
                what, it = ("columns", "them") if spare[1:] else ("column", "it")
                warn(
                    file,
                    f"`build` does not read {what} {', '.join(map(quoted, spare))}. Use {it} in "
                    f"the model, or list {it} in tables.unused.",
                )
        # A model that reads no table at all has its data in its own file, or in `.dat` files.
        for file in unread if len(unread) < len(instance.tables) or instance.all_dat else ():
            warn(file, "`build` does not read this table. Use it, or list it in tables.unused.")

    def _should_be_read(self, table: str) -> bool:
        """A plan may lie among the tables."""
        names, keys = (
            set(map(bare, n)) for n in (self.instance.tables[table], self._settings.keys)
        )
        file = Path(self.instance.provenance[table].file.file)
        return not (
            names >= {"variable", "value"}
            or (keys and names == {*keys, "value"})
            or is_listed(table, self._unused)
            or self.instance.code.opens(file.name)
            or any(map(file.match, filter(None, self._unused)))
        )

    def _spare_columns(self, table: str, features: Collection[str]) -> list[str]:
        tables, mentions = self.instance.tables, self.instance.code.mentions
        names = [n for n in tables[table] if n not in features and self._may_be_spare(table, n)]
        # A word in the file may be the column, as in `row.cost`, or not, as in `model.cost`.
        groups = [[n for n in names if not mentions(n)], *([n] for n in names if mentions(n))]
        spare = {
            name
            for group in groups
            if group and self.is_same({**tables, table: tables[table].drop(columns=group)})
            for name in group
        }
        return [name for name in names if name in spare]

    def _may_be_spare(self, table: str, name: str) -> bool:
        frame = self.instance.tables[table]
        return not (
            name == leading_column(frame)
            or is_listed(name, ["date", *self._settings.keys, *self._unused])
            or self.instance.code.quotes(name)
            or name in self.instance.provenance[table].faults
            or frame[name].isna().all()
        )

    def _is_in_a_lock(self, table: str, name: str) -> bool:
        boxes = (*self._settings.lock, *self._settings.forbid)
        features = [feature for box in boxes for feature in box.root]
        is_key = is_listed(name, self._settings.keys)
        return not is_key and (is_listed(name, features) or f"{table}.{name}" in features)

    def reads(self, table: str, names: Collection[str], may_be_base: bool) -> bool:
        """Whether the model, its keys or its locks depend on any of these columns."""
        instance = self.instance
        if any(is_listed(n, self._settings.keys) or self._is_in_a_lock(table, n) for n in names):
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

    def is_same(self, tables: Mapping[str, pd.DataFrame]) -> bool:
        """Whether these tables give the period's own model."""
        return self.builds() and self._outline(tables) == self._as_read

    def is_other(self, tables: Mapping[str, pd.DataFrame]) -> bool:
        """Whether these tables give a model, and another than the period's own."""
        return self.builds() and self._outline(tables) not in (None, self._as_read)

    def builds(self) -> bool:
        """Whether the period gives a model. A base may lack tables for that."""
        return self._as_read is not None

    @cached_property
    def _as_read(self) -> int | None:
        return self._outline(self.instance.tables)

    def _outline(self, tables: Mapping[str, pd.DataFrame]) -> int | None:
        """A hash of the model that these tables give, or None if they give none."""
        try:
            return _hash_of(build(replace(self.instance, tables=tables), self._settings))
        except (InputError, ArithmeticError, TypeError, ValueError) as error:
            if tables is self.instance.tables and isinstance(error, InputError):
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
