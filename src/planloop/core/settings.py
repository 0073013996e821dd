"""The base of every config section, and the sections that problems need to know."""

from typing import Literal

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """A config section. Unknown keys are refused, so a misspelt one is never ignored.

    A field of type `Path` names a file that `planloop new` copies and pins with the base.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class TableSettings(Settings):
    """`tables.*`: what to assume where a file alone does not settle how to read it."""

    # A sheet or a column may be named 2026.
    model_config = ConfigDict(coerce_numbers_to_str=True)
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    sheet: str | None = None
    columns: dict[str, str] = {}
    """planloop's name for a column, mapped to the name in the user's files."""
