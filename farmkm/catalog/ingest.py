"""The `ingest` section: how a farm's exported files are written."""

from typing import Literal

from pydantic import Field, field_validator

from farmkm.catalog.section import Moment, Section, Zone
from farmkm.parsing.names import TURBINE_MARK

DateOrder = Literal["day_first", "month_first", "year_first"]

DAY_S = 86_400


class Ingest(Section):
    """What cannot be told from a file itself. A key that is left out is detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    header_line: int | None = Field(None, ge=1, le=10_000)
    date_order: DateOrder | None = None
    date_column: str | None = None
    time_origin: Moment | None = None
    time_unit: Literal["ms", "s", "min", "h", "d"] | None = None
    timezone: Zone | None = None

    turbine: str | None = None
    file_name: str | None = None

    shape: Literal["auto", "table", "historian"] = "auto"
    tag_column: str | None = None
    value_column: str | None = None
    step_s: float | None = Field(None, ge=0.1, le=3600)
    hold_s: float = Field(60, ge=0, le=DAY_S)
    slow_hold_s: float = Field(DAY_S, ge=0, le=DAY_S)

    @field_validator("encoding")
    @classmethod
    def _real_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"unknown encoding '{encoding}'. Try utf-8, cp1252, cp1251 or gbk") from None
        return encoding

    @field_validator("delimiter")
    @classmethod
    def _one_character(cls, delimiter: str | None) -> str | None:
        if delimiter in ("tab", r"\t"):
            return "\t"
        if delimiter is not None and (len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n'):
            raise ValueError("expected one character in quotes, such as ';', or the word tab")
        return delimiter

    @field_validator("file_name")
    @classmethod
    def _marks_the_turbine(cls, pattern: str | None) -> str | None:
        if pattern is not None and pattern.count(TURBINE_MARK) != 1:
            raise ValueError(
                f"expected a name with {TURBINE_MARK} in it once, such as '{TURBINE_MARK}_*.csv'"
            )
        return pattern

    @field_validator("step_s")
    @classmethod
    def _divides_a_day(cls, step_s: float | None) -> float | None:
        if step_s is not None and DAY_S * 10**6 % round(step_s * 10**6):
            raise ValueError("expected a step that divides a day, such as 0.5, 1, 2, 5 or 10")
        return step_s
