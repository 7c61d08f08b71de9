"""The price lists that were saved in the portal, or came with an export."""

from hub.model.saved_lists import SavedList
from hub.store.database import Database


class SavedLists:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int) -> dict[str, SavedList]:
        sql = "SELECT name, content, replaces FROM price_list WHERE customer = ?"
        rows = self._database.rows(sql, [customer])
        return {name: SavedList(bytes(content), replaces) for name, content, replaces in rows}

    def save(self, customer: int, name: str, saved: SavedList) -> None:
        self._database.execute(
            "INSERT INTO price_list (customer, name, content, replaces) VALUES (?, ?, ?, ?)"
            " ON CONFLICT (customer, name)"
            " DO UPDATE SET content = excluded.content, replaces = excluded.replaces",
            (customer, name, saved.content, saved.replaces),
        )

    def remove(self, customer: int, name: str) -> None:
        sql = "DELETE FROM price_list WHERE customer = ? AND name = ?"
        self._database.execute(sql, (customer, name))
