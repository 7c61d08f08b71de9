"""The operator's contracts with customers."""

from dataclasses import dataclass
from datetime import date

from hub.store.database import Database
from hub.store.records import Table


@dataclass(frozen=True, slots=True)
class Contract:
    name: str | None = None
    last_day: date | None = None
    # How long personal data is kept after the last day. None is the hub's setting.
    keep_months: int | None = None
    # When that term ran out and the data was erased.
    erased_at: int | None = None


_CONTRACTS = Table("contract", Contract, ["customer"])


class Contracts:
    def __init__(self, database: Database) -> None:
        self._database = database

    def of(self, customer: int) -> Contract:
        return next(iter(_CONTRACTS.select(self._database, "customer = ?", [customer])), Contract())

    def save(self, customer: int, contract: Contract) -> None:
        with self._database.transaction():
            self._database.execute("DELETE FROM contract WHERE customer = ?", [customer])
            _CONTRACTS.insert(self._database, [([customer], contract)])
