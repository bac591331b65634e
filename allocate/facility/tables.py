"""A result whose main table depends on what was asked."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from allocate.result import Columns, Result, records

Tables = Mapping[str, Callable[[], Columns]]


class ResultOfTables(Result):
    @property
    @abstractmethod
    def _tables(self) -> Tables:
        """All of them, whichever is the main one."""

    def _columns(self) -> Columns:
        return self._tables[self._main_table]()

    def _other_tables(self) -> Tables:
        return {name: each for name, each in self._tables.items() if name != self._main_table}

    def _lists(self) -> dict[str, list[dict[str, Any]]]:
        return {name: records(table()) for name, table in self._tables.items()}


def columns_of(rows: Sequence[object], attributes: Iterable[str]) -> Columns:
    return {key: [getattr(row, key) for row in rows] for key in attributes}
