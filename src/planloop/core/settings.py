"""The base of every config section, and the sections that problems need to know."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, field_validator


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
    unused: tuple[str, ...] = ()
    """The columns, sheets and files that are known to be unused, and so get no warning."""
    skip_returns: bool = False
    """Whether to leave out the rows whose ordered quantity is negative."""
    strict: bool = False
    """Whether every warning is a refusal, as with `--strict`."""
    old_reading: bool = False
    """Whether to keep the misreadings of earlier releases. True in a config without this key."""

    @field_validator("unused", mode="before")
    @classmethod
    def _as_list(cls, value: Any) -> Any:
        is_text = isinstance(value, str)
        return [name.strip() for name in value.split(",")] if is_text else value
