"""What a user may say to settle how a file is read."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import AfterValidator

from allocate.model.base import Model
from allocate.model.values.types import Name
from allocate.model.values.units import hours_per_failure, shown


def _known_rate_unit(unit: str) -> str:
    if hours_per_failure(unit) is None:
        raise ValueError(f"is {shown(unit)}, but must be a unit such as FPMH, FIT, /h or /year.")
    return unit


class ReadingOptions(Model):
    """Each is a flag, a keyword of `load`, and a key beside `file` in a study."""

    sheet: Name | None = None
    """The sheet of a workbook to read."""
    decimal_mark: Literal["point", "comma"] | None = None
    """Whether numbers written as text have a decimal `point` or a decimal `comma`."""
    rate_unit: Annotated[Name, AfterValidator(_known_rate_unit)] | None = None
    """The unit of failure rates that state none, such as `FPMH`, `FIT`, `/h` or `/year`."""
    encoding: Name | None = None
    """The code page of a text file that is not Unicode, such as `cp1251`."""
    columns: Mapping[Name, Name] | None = None
    """Header to what the column holds: a key, with any unit in brackets, or `ignore`."""
    rows: Mapping[Name, Literal["part", "ignore"]] | None = None
    """The name of a row of a parts list to what it is: a `part`, or one to `ignore`."""

    def stated(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.model_fields_set}


class TableFile(ReadingOptions):
    """A parts list, with what settles how to read it."""

    file: Name
    """The path of the parts list, relative to the study."""
