"""One period of the user's own model: its code, and the tables that reach it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self

from planloop.core.settings import TableSettings
from planloop.problems.pyomo.code import ModelFile
from planloop.problems.pyomo.dat.files import DatFile
from planloop.problems.pyomo.source.files import Beside
from planloop.tables.faults import Place

if TYPE_CHECKING:
    from pandas import DataFrame

RECORDS = ("executed", "planned")
"""The tables that record decisions, and do not reach `build`."""


@dataclass(frozen=True)
class Provenance:
    """What a table's file says beyond its values, for messages."""

    file: Place
    gaps: Mapping[int, Place]
    """The place of each row that has an empty cell."""
    faults: Mapping[str, Sequence[tuple[Place, str]]]
    """By column, the cells that could not be read. The table has them as empty."""


@dataclass(frozen=True, eq=False)
class Instance:
    """The user's model file, and one period's tables, `.dat` files and records."""

    model_text: str = field(repr=False)
    model_name: str
    """The model's file, as messages name it."""
    tables: Mapping[str, "DataFrame"]
    """All that reaches `build`: the fixed tables, and the period's own."""
    executed: "DataFrame | None" = None
    """What was really done: the columns of `problem.keys`, and `value`."""
    planned: "DataFrame | None" = None
    """What the optimiser had proposed, in the same form."""
    predictor: Any = None
    """The second argument of `build`. A method sets it, and it is never stored."""
    origin: str = ""
    """The period or the folder, as messages name it."""
    provenance: Mapping[str, Provenance] = field(default_factory=dict)
    """For the tables that come from the user's files, and not from a stored period."""
    reading: TableSettings = field(default_factory=TableSettings)
    """The `tables.*` keys under which the model was read."""
    beside: Beside = field(default_factory=Beside)
    """The modules, files and packages that the model's file needs."""
    dat: tuple[DatFile, ...] = ()
    """The period's own data for an `AbstractModel`."""
    shared_dat: tuple[DatFile, ...] = ()
    """The base's, for each set and parameter that the period's own files do not give."""

    def with_code(self, code: ModelFile) -> Self:
        """The period under this model."""
        return replace(self, model_text=code.text, model_name=code.name, beside=code.beside)

    def with_dat(self, files: Iterable[DatFile]) -> Self:
        """A period of this base, with these `.dat` files in place of those of the same names."""
        own = {file.name: file for file in sorted(files, key=lambda f: (f.includes, f.name))}
        shared = tuple(file for file in self.all_dat if file.name not in own)
        return replace(self, dat=tuple(own.values()), shared_dat=shared)

    @property
    def all_dat(self) -> tuple[DatFile, ...]:
        return (*self.shared_dat, *self.dat)

    def with_tables(
        self, frames: Mapping[str, "DataFrame"], provenance: Mapping[str, Provenance] | None = None
    ) -> Self:
        """A period with these tables in place of its own of the same names, and these records."""
        own = {name: frame for name, frame in frames.items() if name not in RECORDS}
        kept = {name: each for name, each in self.provenance.items() if name not in own}
        return replace(
            self,
            tables=dict(sorted({**self.tables, **own}.items())),
            executed=frames.get("executed"),
            planned=frames.get("planned"),
            provenance=kept
            | {name: each for name, each in (provenance or {}).items() if name in own},
        )

    def place_of(self, table: str, row: int) -> str:
        """Where a row with an empty cell is, for a message."""
        if table in self.provenance and row in self.provenance[table].gaps:
            return str(self.provenance[table].gaps[row])
        return f"the table {table}{f' of {self.origin}' if self.origin else ''}, data row {row + 1}"

    @property
    def code(self) -> ModelFile:
        return ModelFile(self.model_name, self.model_text, self.beside)

    @property
    def takes_predictor(self) -> bool:
        """Whether `build` has a second parameter."""
        return self.code.predictor_parameter() is not None

    @property
    def needs_predictor(self) -> bool:
        """Whether that parameter has no default, so that `build` cannot run without one."""
        parameter = self.code.predictor_parameter()
        return parameter is not None and parameter.default is parameter.empty

    @property
    def records(self) -> dict[str, "DataFrame"]:
        """`executed` and `planned` by name, where the period has them."""
        both = zip(RECORDS, (self.executed, self.planned), strict=True)
        return {name: frame for name, frame in both if frame is not None}

    @property
    def place(self) -> str:
        return self.code.place(self.origin)
