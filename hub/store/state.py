"""A key-value store for small JSON values that outlast a restart."""

from collections.abc import Callable, Iterator, MutableMapping
from typing import Any

import orjson

from hub.model.errors import HubError
from hub.model.text import Text
from hub.store.database import Database

# An index of PostgreSQL's takes 2,700 bytes.
MAX_KEY_LENGTH = 2000


class State(MutableMapping[str, Any]):
    """One owner's JSON values by key. A write joins the transaction that is open, if any.

    `device_of` tells from a key which device its value is about.
    """

    _table = "state"

    def __init__(
        self, database: Database, owner: str, device_of: Callable[[str], str] | None = None
    ) -> None:
        self._database = database
        self._device_of = device_of
        # The columns that tell its rows from the others'.
        self._scope: dict[str, object] = {"owner": owner}

    def _own(self, verb: str, rest: str = "", *more: str) -> tuple[str, list[object]]:
        where = " AND ".join(f"{column} = ?" for column in self._scope)
        return f"{verb} FROM {self._table} WHERE {where} {rest}", [*self._scope.values(), *more]

    def __getitem__(self, key: str) -> Any:
        if (text := self._database.value(*self._own("SELECT value", "AND key = ?", key))) is None:
            raise KeyError(key)
        return orjson.loads(text)

    def __setitem__(self, key: str, value: Any) -> None:
        unique = {**self._scope, "key": key}
        if len("".join(map(str, unique.values())).encode()) > MAX_KEY_LENGTH:
            raise ValueError(f"a key of the state, with its owner, may have {MAX_KEY_LENGTH} bytes")
        cells = {"value": orjson.dumps(value).decode()}
        if self._device_of:
            cells["device"] = self._device_of(key)
        row = unique | cells
        self._database.execute(
            f"INSERT INTO {self._table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
            f" ON CONFLICT ({', '.join(unique)})"
            f" DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in cells)}",
            [*row.values()],
        )

    def __delitem__(self, key: str) -> None:
        if not self._database.execute(*self._own("DELETE", "AND key = ?", key)):
            raise KeyError(key)

    def read_all(self) -> dict[str, Any]:
        """Every value, in one query."""
        rows = self._database.rows(*self._own("SELECT key, value"))
        return {key: orjson.loads(text) for key, text in rows}

    def __iter__(self) -> Iterator[str]:
        return (key for (key,) in self._database.rows(*self._own("SELECT key", "ORDER BY key")))

    def __len__(self) -> int:
        return int(self._database.value(*self._own("SELECT count(*)")))


class CustomerState(State):
    """A `State` for one customer, or about one of its occupants."""

    _table = "customer_state"

    def __init__(self, database: Database, owner: str, customer: int, occupant: str | None) -> None:
        super().__init__(database, owner)
        self._scope |= {"customer": customer, "occupant": occupant or ""}
        self._customer, self._occupant = customer, occupant

    def __setitem__(self, key: str, value: Any) -> None:
        """Set a value. One about an unknown occupant is refused, as it could never be erased."""
        with self._database.transaction():
            sql = "SELECT 1 FROM occupant WHERE customer = ? AND id = ? LIMIT 1"
            asked = self._customer, self._occupant
            if self._occupant is not None and not self._database.value(sql, asked):
                raise HubError(Text("there is no occupant '{id}'", id=self._occupant))
            if not self._customer:
                raise HubError(Text("this hub has no customer yet"))
            super().__setitem__(key, value)


# The devices that one customer's meters name and no other's, by that customer's number.
DEVICES_OF_CUSTOMER = (
    "SELECT device FROM meter AS own WHERE customer = ? AND NOT EXISTS"
    " (SELECT 1 FROM meter WHERE device = own.device AND customer != own.customer)"
)
