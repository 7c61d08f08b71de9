"""Billing runs, with their plans, their encoded bills and their issued files."""

import zlib
from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from datetime import date
from decimal import Decimal

import orjson

from hub.model.periods import Period
from hub.model.runs import Item, Run, Scope, in_force
from hub.model.text import Text
from hub.store.database import Database, Row, StoreError
from hub.store.state import State

_LISTS = ("places", "flats", "services", "payers")
_COLUMNS = (
    "building, first_day, last_day, scope, version, total, currency, made_by, made_at, issued_by,"
    " issued_at, erased_at"
)


class Runs:
    """The stored runs.

    Only `of` knows customers: take a run from it before passing its number to the rest.
    """

    def __init__(self, database: Database) -> None:
        self._database = database

    def working_plans(self, customer: int) -> State:
        """The text of the plan that is being prepared in the portal, by building."""
        return State(self._database, f"core.working_plans {customer}")

    def plan_edits(self, customer: int) -> State:
        """By building, the number of its last run when its working plan was last saved."""
        return State(self._database, f"core.plan_edits {customer}")

    def buildings_billed(self, customer: int, days: Period, places: Set[str]) -> set[str]:
        """Those under which an issued run is kept that bills some of the days and the places."""
        sql = (
            "SELECT building, scope FROM run"
            " WHERE customer = ? AND last_day >= ? AND first_day <= ? AND issued_at IS NOT NULL"
        )
        rows = self._database.rows(sql, [customer, str(days.first), str(days.last)])
        return {
            building
            for building, lists in rows
            if building in places or not places.isdisjoint(orjson.loads(lists)["flats"])
        }

    def of(self, customer: int, building: str | None = None) -> list[Run]:
        """A customer's runs, oldest first."""
        sql = f"SELECT number, {_COLUMNS} FROM run WHERE customer = ?"
        if building is None:
            rows = self._database.rows(f"{sql} ORDER BY 1", [customer])
        else:
            rows = self._database.rows(f"{sql} AND building = ? ORDER BY 1", [customer, building])
        return _with_superseded([_run(row) for row in rows])

    def around_payer(self, customer: int, payer_id: str) -> list[Run]:
        """The runs of the buildings under which a run that may name a payer is kept."""
        rows = self._database.rows(
            "SELECT DISTINCT building FROM run"
            " WHERE customer = ? AND replace(scope, ?, '') <> scope",
            [customer, orjson.dumps(payer_id).decode()],
        )
        return [run for (building,) in rows for run in self.of(customer, building)]

    def building_of(self, number: int) -> str | None:
        building = self._database.value("SELECT building FROM run WHERE number = ?", [number])
        return None if building is None else str(building)

    def add(self, customer: int, run: Run, plan_name: str, plan_text: str, bill: bytes) -> Run:
        """Add a run, under a number that was never used before."""
        scope, period = run.scope, run.scope.period
        ids = {name: getattr(scope, name) for name in _LISTS}
        if scope.cancels:
            ids["cancels"] = [[i.period.first, i.period.last, *i[1:]] for i in scope.cancels]
        lists = orjson.dumps(ids).decode()
        cells = [
            *(customer, scope.building, str(period.first), str(period.last), lists, run.version),
            *(str(run.total), run.currency, run.made_by, run.made_at, None, None, None),
            *(plan_name, plan_text, bill),
        ]
        sql = (
            f"INSERT INTO run (customer, {_COLUMNS}, plan_name, plan_text, bill)"
            f" VALUES ({', '.join('?' * len(cells))}) RETURNING number"
        )
        return replace(run, number=int(self._database.value(sql, cells)))

    def issue(self, run: Run, bill: bytes, files: Mapping[str, bytes]) -> None:
        self._database.execute(
            "UPDATE run SET version = ?, issued_by = ?, issued_at = ?, bill = ? WHERE number = ?",
            [run.version, run.issued_by, run.issued_at, bill, run.number],
        )
        self._database.execute_many(
            "INSERT INTO run_file (run, name, content) VALUES (?, ?, ?)",
            [(run.number, name, zlib.compress(content, 1)) for name, content in files.items()],
        )

    def amend_draft(self, number: int, bill: bytes) -> None:
        sql = "UPDATE run SET bill = ? WHERE number = ? AND issued_at IS NULL"
        self._database.execute(sql, [bill, number])

    def discard(self, number: int) -> None:
        self._database.execute("DELETE FROM run WHERE number = ? AND issued_at IS NULL", [number])

    def erase(self, number: int, bill: bytes, now: int) -> None:
        """Replace the bill by one with less personal data, and drop the files."""
        sql = "UPDATE run SET bill = ?, erased_at = ? WHERE number = ?"
        self._database.execute(sql, [bill, now, number])
        self._database.execute("DELETE FROM run_file WHERE run = ?", [number])

    def bill(self, number: int) -> bytes:
        return bytes(self._database.value("SELECT bill FROM run WHERE number = ?", [number]))

    def plan(self, number: int) -> tuple[str, str]:
        """The name and the text of a run's plan."""
        sql = "SELECT plan_name, plan_text FROM run WHERE number = ?"
        ((name, text),) = self._database.rows(sql, [number])
        return name, text

    def plans(self, numbers: Iterable[int]) -> dict[int, str]:
        """The texts of several runs' plans."""
        keys = [(number,) for number in numbers]
        return dict(self._database.look_up("number, plan_text", keys, "run", "number = column1"))

    def file_names(self, number: int) -> list[str]:
        sql = "SELECT name FROM run_file WHERE run = ? ORDER BY name"
        return [name for (name,) in self._database.rows(sql, [number])]

    def file(self, number: int, name: str) -> bytes:
        sql = "SELECT content FROM run_file WHERE run = ? AND name = ?"
        try:
            return zlib.decompress(self._database.value(sql, [number, name]))
        except zlib.error as error:
            raise StoreError(
                Text(
                    "{name} of run {number} is damaged; restore a backup",
                    name=name,
                    number=str(number),
                )
            ) from error


def _run(row: Row) -> Run:
    number, building, first, last, lists, version, total, *rest = row
    ids = orjson.loads(lists)
    cancels = (Item(_period(*i[:2]), tuple(i[2]), i[3]) for i in ids.get("cancels", ()))
    places, flats, services, payers = (tuple(ids[name]) for name in _LISTS)
    scope = Scope(building, _period(first, last), places, flats, services, payers, tuple(cancels))
    return Run(number, scope, version, Decimal(total), *rest)


def _period(first: str, last: str) -> Period:
    return Period(date.fromisoformat(first), date.fromisoformat(last))


def _with_superseded(runs: list[Run]) -> list[Run]:
    by_building: dict[str, list[Run]] = {}
    for run in runs:
        by_building.setdefault(run.scope.building, []).append(run)
    standing = Counter(r.number for own in by_building.values() for r in in_force(own).values())
    return [
        run
        if run.is_draft or standing[run.number] == len(run.scope.services) > 0
        else replace(run, superseded=not standing[run.number], outdated=True)
        for run in runs
    ]
