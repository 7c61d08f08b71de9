"""Small things remembered across restarts."""

from collections.abc import Iterator, MutableMapping
from typing import Any

import orjson

from hub.store.database import Database

# An index of PostgreSQL's takes 2,700 bytes.
MAX_KEY_LENGTH = 2000


class State(MutableMapping[str, Any]):
    """One owner's JSON values by key. A write joins the transaction that is open, if any."""

    def __init__(self, database: Database, owner: str) -> None:
        self._database = database
        self._owner = owner

    def __getitem__(self, key: str) -> Any:
        sql = "SELECT value FROM state WHERE owner = ? AND key = ?"
        if (text := self._database.value(sql, (self._owner, key))) is None:
            raise KeyError(key)
        return orjson.loads(text)

    def __setitem__(self, key: str, value: Any) -> None:
        if len(f"{self._owner}{key}".encode()) > MAX_KEY_LENGTH:
            raise ValueError(f"a key of the state, with its owner, may have {MAX_KEY_LENGTH} bytes")
        self._database.execute(
            "INSERT INTO state (owner, key, value) VALUES (?, ?, ?)"
            " ON CONFLICT (owner, key) DO UPDATE SET value = excluded.value",
            (self._owner, key, orjson.dumps(value).decode()),
        )

    def __delitem__(self, key: str) -> None:
        sql = "DELETE FROM state WHERE owner = ? AND key = ?"
        if not self._database.execute(sql, (self._owner, key)):
            raise KeyError(key)

    def __iter__(self) -> Iterator[str]:
        sql = "SELECT key FROM state WHERE owner = ? ORDER BY key"
        return (key for (key,) in self._database.rows(sql, [self._owner]))

    def __len__(self) -> int:
        sql = "SELECT count(*) FROM state WHERE owner = ?"
        return int(self._database.value(sql, [self._owner]))
