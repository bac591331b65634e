"""What every analysis returns."""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from importlib import import_module
from os import PathLike
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from allocate.diagnostics import Diagnostic
from allocate.errors import StudyError, did_you_mean, quoted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Columns = Mapping[str, Any]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    """An immutable answer that can show itself as text, a table, a plot or JSON."""

    # The module under allocate.reporting.views that words and draws this kind of result.
    _view: ClassVar[str]

    title: str | None = None
    diagnostics: tuple[Diagnostic, ...] = ()
    """What a reader must know about the answer, each with a stable `code`."""

    @property
    def warnings(self) -> tuple[str, ...]:
        """The messages of the `diagnostics`."""
        return tuple(diagnostic.message for diagnostic in self.diagnostics)

    @abstractmethod
    def _facts(self) -> dict[str, Any]:
        """The content of the JSON. NumPy values, NaN and infinity may be left as they are."""

    @abstractmethod
    def _columns(self) -> Columns:
        """The main table, column by column."""

    @property
    def _main_table(self) -> str:
        return "components"

    def _other_tables(self) -> Mapping[str, Callable[[], Columns]]:
        """Each is named as its list is in the JSON, and built only when it is asked for."""
        return {}

    @property
    def _table_names(self) -> list[str]:
        return [self._main_table, *self._other_tables(), "diagnostics"]

    def _table(self, name: str) -> Columns:
        if name not in (names := self._table_names):
            hint = did_you_mean(name, names) or f" It has {quoted(names, 99)}."
            raise StudyError(f'There is no table "{name}" of this result.{hint}')
        if name == "diagnostics":
            return _diagnostic_columns(self.diagnostics)
        return self._columns() if name == self._main_table else self._other_tables()[name]()

    @property
    def _workbook(self) -> Mapping[str, Columns]:
        """The sheets of its workbook: the main table, and every other that has rows."""
        main, *others = ((name, self._table(name)) for name in self._table_names)
        return dict([main, *(each for each in others if any(map(len, each[1].values())))])

    @property
    def _exit_status(self) -> int:
        return 0

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: times in hours, None for undefined, "inf" for infinity."""
        remarks = {"warnings": self.warnings, "diagnostics": [*map(asdict, self.diagnostics)]}
        facts: dict[str, Any] = jsonable({"title": self.title, **self._facts(), **remarks})
        return facts

    @property
    def table(self) -> "pd.DataFrame":
        """The main table, as a new DataFrame."""
        return self.table_of(self._main_table)

    def table_of(self, name: str) -> "pd.DataFrame":
        """A table by name, as a new DataFrame. An unknown name lists those that there are."""
        import pandas as pd

        return pd.DataFrame(dict(self._table(name)))

    def plot(self, kind: str | None = None) -> "Figure":
        """The main plot, or another by name. An unknown name lists those that there are."""
        figure: Figure = _presenter().plot(self, kind)
        return figure

    def save(
        self, path: str | PathLike[str], *, plot: str | None = None, table: str | None = None
    ) -> None:
        """Write a file by its extension, as `-o` does, with another `plot` or `table` if named."""
        for warning in self._save(Path(path), plot, table):
            warnings.warn(warning, stacklevel=2)

    def _save(self, path: Path, plot: str | None = None, table: str | None = None) -> list[str]:
        """Gives any warnings about the file. A result with formats of its own extends this."""
        saving = import_module("allocate.reporting.saving")
        return list(saving.save(self, path, plot, table))

    def __repr__(self) -> str:
        return str(_presenter().text(self))

    def _repr_html_(self) -> str:
        return str(_presenter().html(self))


def _presenter() -> ModuleType:
    # This and saving go against the flow of data, and only when a result is shown or saved.
    return import_module("allocate.reporting.present")


def _diagnostic_columns(diagnostics: Sequence[Diagnostic]) -> Columns:
    """A cell holds a list of names as one text."""
    columns = {key.name: [getattr(d, key.name) for d in diagnostics] for key in fields(Diagnostic)}
    return {
        key: [cell if isinstance(cell, str) else "; ".join(cell) for cell in cells]
        for key, cells in columns.items()
    }


def from_rows(keys: Sequence[str], rows: Iterable[Sequence[Any]]) -> Columns:
    """A table without rows keeps its columns, so that a script need not treat it apart."""
    columns = list(zip(*rows, strict=True)) or [()] * len(keys)
    return {key: list(column) for key, column in zip(keys, columns, strict=True)}


def records(columns: Columns) -> list[dict[str, Any]]:
    """Columns as one mapping per row."""
    lists = [each.tolist() if isinstance(each, np.ndarray) else each for each in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def jsonable(value: Any) -> Any:
    """The value in plain JSON types."""
    if isinstance(value, float):
        if math.isfinite(value):
            return float(value)
        return None if math.isnan(value) else str(float(value))
    if isinstance(value, np.ndarray | np.generic):
        return jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [jsonable(each) for each in value]
    if isinstance(value, Mapping):
        return {str(key): jsonable(each) for key, each in value.items()}
    return value
