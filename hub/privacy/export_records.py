"""The part of an export that is for the record: history, faults, invoices, runs and users."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path

import orjson

from hub.billing.reports import bill_json, invoice_json, run_json
from hub.corrections.faults import faults
from hub.corrections.reports import fault_json
from hub.model.meters import Reading
from hub.model.numbers import json_number
from hub.model.site import Site
from hub.privacy.sheets import write_sheet
from hub.runtime.hub import Hub
from hub.runtime.runs import list_runs, run_bill, run_plan

Record = Mapping[str, object]

_USER = ("name", "role", "buildings", "occupant", "can_edit", "email", "language", "disabled")


def write_records(hub: Hub, customer_id: str, site: Site, folder: Path) -> dict[str, int]:
    users = (user for user in hub.store.accounts.users() if user.customer == customer_id)
    tables: dict[str, Iterable[Record]] = {
        "history/changes": _changes(hub, site),
        "history/corrections": _corrections(hub, site),
        "history/faults": map(fault_json, faults(hub.store, site)),
        "history/audit": _log(hub, customer_id, "audit", ("actor", "action", "subject")),
        "history/events": _log(hub, customer_id, "event", ("kind", "subject", "data")),
        "invoices/invoices": _invoices(hub, folder / "invoices"),
        "runs/runs": _runs(hub, folder / "runs"),
        "users/users": ({name: getattr(user, name) for name in _USER} for user in users),
    }
    return {name: _write(folder / f"{name}.csv", iter(rows)) for name, rows in tables.items()}


def _write(path: Path, records: Iterator[Record]) -> int:
    if (first := next(records, None)) is None:
        return 0

    def rows() -> Iterator[Iterable[object]]:
        yield map(_flat, first.values())
        yield from (map(_flat, record.values()) for record in records)

    return write_sheet(path, list(first), rows())


def _flat(value: object) -> object:
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else value


def _time(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()


def _changes(hub: Hub, site: Site) -> Iterator[Record]:
    for meter_id, rows in site.meters.items():
        for change in hub.store.changes.of_meter(rows[0].number):
            yield {
                "meter": meter_id,
                "number": change.number,
                "kind": change.kind,
                "from": _time(change.first),
                "to": _time(change.last),
                "working": " ".join(map(str, change.working)),
                "author": change.author.name,
                "reason": change.author.reason,
                "made_at": _time(change.made_at),
                "undone_by": change.undone_by,
            }


def _corrections(hub: Hub, site: Site) -> Iterator[Record]:
    def shown(side: str, reading: Reading | None) -> Record:
        return {
            f"{side}_value": reading and reading.value,
            f"{side}_status": reading and str(reading.status),
        }

    for meter_id, rows in site.meters.items():
        for row in hub.store.readings.corrections(rows[0].number):
            yield {
                "meter": meter_id,
                "time": _time(row.new.time),
                **shown("old", row.old),
                **shown("new", row.new),
                "author": row.author.name,
                "reason": row.author.reason,
                "made_at": _time(row.made_at),
            }


def _log(hub: Hub, customer_id: str, table: str, columns: Sequence[str]) -> Iterator[Record]:
    last = 0
    while rows := hub.store.personal.log_after(table, ("time", *columns), customer_id, last):
        last = rows[-1][0]
        for _, time, *cells in rows:
            yield {"time": _time(time), **dict(zip(columns, cells, strict=True))}


def _invoices(hub: Hub, folder: Path) -> Iterator[Record]:
    for invoice in hub.store.invoices.of(hub.customer):
        name = None
        if (document := hub.store.invoices.document(hub.customer, invoice.id or 0)) is not None:
            name = _put(folder, f"{invoice.id}-{invoice.document_name}", document)
        yield invoice_json(invoice) | {"amount": invoice.amount, "file": name}


def _runs(hub: Hub, folder: Path) -> Iterator[Record]:
    for run in (run for run in list_runs(hub) if not run.is_draft):
        own, number = folder / str(run.number), run.number
        figures = orjson.dumps(bill_json(run_bill(hub, number)), default=json_number)
        _put(own, "bill.json", figures)
        _put(own, "plan.toml", run_plan(hub, number).encode())
        for name in hub.store.runs.file_names(number):
            _put(own, name, hub.store.runs.file(number, name))
        yield run_json(run) | {"total": run.total}


def _put(folder: Path, name: str, content: bytes) -> str:
    """Under a name that every file system takes, which it returns."""
    safe = re.sub(r"[^\w.-]", "_", name)
    safe = safe if len(safe) <= 60 else safe[:50] + safe[-10:]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / safe).write_bytes(content)
    return safe
