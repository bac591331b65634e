"""The raw data of a large study, cut into pieces that can be validated one by one."""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from allocate.errors import KeyPath
from allocate.model.base import Fault

_VALUES_IN_A_PIECE = 5_000


@dataclass(frozen=True)
class Piece:
    """Some entries of the mapping or list at `path`."""

    path: KeyPath
    entries: dict[Any, Any]

    @property
    def data(self) -> Any:
        """A study that holds only these."""
        data = list(self.entries.values()) if self._is_list else self.entries
        for key in reversed(self.path):
            data = [data] if isinstance(key, int) else {key: data}
        return data

    @property
    def _is_list(self) -> bool:
        return isinstance(next(iter(self.entries)), int)

    def own(self, faults: Iterable[Fault]) -> Iterator[Fault]:
        """The faults within its entries, at their paths in the whole study."""
        depth, keys = len(self.path), list(self.entries)
        route = tuple(0 if isinstance(key, int) else key for key in self.path)
        for path, predicate in faults:
            if len(path) > depth and path[:depth] == route:
                key = path[depth]
                key = keys[key] if isinstance(key, int) and self._is_list else key
                if key in self.entries:
                    yield (*self.path, key, *path[depth + 1 :]), predicate


def pieces_of(data: Any, path: KeyPath = ()) -> Generator[Piece, None, int]:
    """Yields nothing for small data. Returns the number of values, or 0 if it yielded them."""
    entries: dict[Any, Any] = {}
    size, is_cut = 0, False
    for key, value in data.items() if isinstance(data, dict) else enumerate(data):
        inside = (yield from pieces_of(value, (*path, key))) if type(value) in (dict, list) else 1
        is_cut = is_cut or not inside
        if inside:
            entries[key] = value
            size += inside
        if size > _VALUES_IN_A_PIECE:
            yield Piece(path, entries)
            entries, size, is_cut = {}, 0, True
    if is_cut and entries:
        yield Piece(path, entries)
    return 0 if is_cut else size + 1
