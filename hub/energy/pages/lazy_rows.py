"""A table's rows that are made only when shown, since a page has a few of perhaps very many."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar, overload

from hub.web.ui.tables import Row

T = TypeVar("T")


@dataclass(frozen=True)
class LazyRows(Sequence[Row], Generic[T]):
    items: Sequence[T]
    row_of: Callable[[T], Row]

    def __len__(self) -> int:
        return len(self.items)

    @overload
    def __getitem__(self, index: int) -> Row: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Row]: ...
    def __getitem__(self, index: int | slice) -> "Row | Sequence[Row]":
        if isinstance(index, slice):
            return [self.row_of(item) for item in self.items[index]]
        return self.row_of(self.items[index])
