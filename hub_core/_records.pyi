from collections.abc import Iterable
from datetime import date, datetime
from enum import IntEnum
from typing import Any

MAX_SIZE: int

class Kind(IntEnum):
    SKIP = 0
    AMOUNT = 1
    LEVEL = 2
    COUNT = 3
    BITS = 4
    TIME = 5
    LABEL = 6
    BLOCK = 7

class Step:
    kind: Kind
    name: str
    field: Any
    dated_by: str | None
    def __init__(
        self,
        kind: Kind,
        name: str,
        field: object = None,
        dated_by: str | None = None,
        absent: Iterable[int] = (),
        flags: Iterable[tuple[str, int]] = (),
    ) -> None: ...

class Reader:
    def __init__(self, steps: Iterable[Step], value_type: type) -> None: ...
    def read(
        self, data: bytes, values: list[Any], details: dict[str, Any]
    ) -> tuple[list[str], list[tuple[int, bytes]], Iterable[tuple[Any, int, int]]]: ...

def scan(data: bytes) -> tuple[bytes, int]: ...
def spans(data: bytes) -> list[tuple[int, int, int, int]]: ...
def split_heads(heads: bytes) -> list[tuple[bytes, bytes]]: ...
def expand(heads: bytes, values: bytes) -> tuple[bytes, int] | None: ...
def number(data: bytes, coding: int, kind: Kind) -> int | float | None: ...
def time_point(data: bytes) -> date | datetime | None: ...
def moment(when: date) -> datetime: ...
def has_come(at: datetime, clock: object) -> bool: ...
