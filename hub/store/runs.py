"""Billing runs, with their plans, their encoded bills and their issued files."""

import zlib
from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

import orjson

from hub.model.periods import Period
from hub.model.runs import Run, Scope
from hub.store.database import Database, Row, StoreError
from hub.store.state import State

_LISTS = ("places", "flats", "services", "payers")
_COLUMNS = (
    "building, first_day, last_day, scope, version, total, currency, made_by, made_at, issued_by,"
    " issued_at, erased_at"
)


class Runs:
    """Only `of` knows customers: take a run from it before passing its number to the rest."""

    def __init__(self, database: Database) -> None:
        self._database = database

    def working_plans(self, customer: int) -> State:
        """The text of the plan that is being prepared in the portal, by building."""
        return State(self._database, f"core.working_plans {customer}")

    def of(self, customer: int, building: str | None = None) -> list[Run]:
        """Oldest first."""
        sql = f"SELECT number, {_COLUMNS} FROM run WHERE customer = ?"
        if building is None:
            rows = self._database.rows(f"{sql} ORDER BY 1", [customer])
        else:
            rows = self._database.rows(f"{sql} AND building = ? ORDER BY 1", [customer, building])
        return _with_superseded([_run(row) for row in rows])

    def building_of(self, number: int) -> str | None:
        building = self._database.value("SELECT building FROM run WHERE number = ?", [number])
        return None if building is None else str(building)

    def add(self, customer: int, run: Run, plan_name: str, plan_text: str, bill: bytes) -> Run:
        """It gets a number that was never used before."""
        scope, period = run.scope, run.scope.period
        lists = orjson.dumps({name: getattr(scope, name) for name in _LISTS}).decode()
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
        """Its name and its text."""
        sql = "SELECT plan_name, plan_text FROM run WHERE number = ?"
        ((name, text),) = self._database.rows(sql, [number])
        return name, text

    def file_names(self, number: int) -> list[str]:
        sql = "SELECT name FROM run_file WHERE run = ? ORDER BY name"
        return [name for (name,) in self._database.rows(sql, [number])]

    def file(self, number: int, name: str) -> bytes:
        sql = "SELECT content FROM run_file WHERE run = ? AND name = ?"
        try:
            return zlib.decompress(self._database.value(sql, [number, name]))
        except zlib.error as error:
            raise StoreError(f"{name} of run {number} is damaged; restore a backup") from error


def _run(row: Row) -> Run:
    number, building, first, last, lists, version, total, *rest = row
    period = Period(date.fromisoformat(first), date.fromisoformat(last))
    ids = orjson.loads(lists)
    scope = Scope(building, period, *(tuple(ids[name]) for name in _LISTS))
    return Run(number, scope, version, Decimal(total), *rest)


def _with_superseded(runs: list[Run]) -> list[Run]:
    def charges(scope: Scope) -> list[tuple[object, ...]]:
        return [(scope.building, scope.period, scope.places, name) for name in scope.services]

    issued = sorted((run for run in runs if not run.is_draft), key=lambda run: run.version)
    standing = {charge: run.number for run in issued for charge in charges(run.scope)}
    superseded = {run.number for run in issued} - set(standing.values())
    return [replace(run, superseded=run.number in superseded) for run in runs]
