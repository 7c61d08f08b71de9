"""An export's history, faults, invoices, runs and users for people to read."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

import orjson

from hub.admin.customer_export.records import Files
from hub.admin.customer_export.sheets import write_sheet
from hub.app.data_folder import DataFolder
from hub.billing.json import bill_json
from hub.billing.runs.lifecycle import list_runs, run_bill, run_plan
from hub.model.meters import Reading
from hub.model.numbers import json_number
from hub.model.site import Site
from hub.model.text import Text
from hub.readings.faults import faults
from hub.store.transfer import Transfer

Record = Mapping[str, object]

_USER = ("name", "role", "buildings", "occupant", "can_edit", "email", "language", "disabled")


def write_views(
    hub: DataFolder, customer_id: str, site: Site, transfer: Transfer, files: Files
) -> None:
    users = hub.store.accounts.of_customer(customer_id)
    users.sort(key=lambda user: user.name)
    tables: dict[str, Iterable[Record]] = {
        "history/changes": _changes(hub, site, transfer),
        "history/corrections": _corrections(hub, site),
        "history/faults": (fault.as_json() for fault in faults(hub.store, site)),
        "history/audit": _log(hub, customer_id, "audit", ("actor", "action", "subject")),
        "history/events": _log(hub, customer_id, "event", ("kind", "subject", "data")),
        "invoices/invoices": _invoices(hub, transfer),
        "runs/runs": _runs(hub, transfer, files),
        "runs/deliveries": transfer.read("delivery"),
        "runs/objections": transfer.read("objection"),
        "users/users": ({name: getattr(user, name) for name in _USER} for user in users),
    }
    for name, rows in tables.items():
        _write(files.folder / f"{name}.csv", iter(rows))


def _write(path: Path, records: Iterator[Record]) -> None:
    if (first := next(records, None)) is None:
        return

    def rows() -> Iterator[Iterable[object]]:
        yield map(_flat, first.values())
        yield from (map(_flat, record.values()) for record in records)

    write_sheet(path, list(first), rows())


def _flat(value: object) -> object:
    return ", ".join(map(str, value)) if isinstance(value, tuple | list) else value


def _time(instant: int) -> str:
    return datetime.fromtimestamp(instant, UTC).isoformat()


def _changes(hub: DataFolder, site: Site, transfer: Transfer) -> Iterator[Record]:
    def position(number: int | None) -> int | None:
        return number and transfer.position("meter_change", number)

    def undoing(line: Text) -> Text:
        if "number" not in dict(line.facts):
            return line
        return Text(line.template, number=str(position(int(str(dict(line.facts)["number"])))))

    for meter_id, rows in site.meters.items():
        for change in hub.store.changes.of_meter(rows[0].number):
            working = map(undoing, change.working) if change.kind == "undo" else change.working
            yield {
                "meter": meter_id,
                "number": position(change.number),
                "kind": change.kind,
                "from": _time(change.first),
                "to": _time(change.last),
                "working": " ".join(map(str, working)),
                "author": change.author.name,
                "reason": change.author.reason,
                "made_at": _time(change.made_at),
                "undone_by": position(change.undone_by),
            }


def _corrections(hub: DataFolder, site: Site) -> Iterator[Record]:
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


def _log(hub: DataFolder, customer_id: str, table: str, columns: Sequence[str]) -> Iterator[Record]:
    last = 0
    while rows := hub.store.personal.log_after(table, ("time", *columns), customer_id, last):
        last = rows[-1][0]
        for _, time, *cells in rows:
            yield {"time": _time(time), **dict(zip(columns, cells, strict=True))}


def _invoices(hub: DataFolder, transfer: Transfer) -> Iterator[Record]:
    for invoice in sorted(hub.store.invoices.of(hub.customer), key=lambda own: own.id or 0):
        position = transfer.position("invoice", invoice.id or 0)
        yield replace(invoice, id=position).as_json() | {"amount": invoice.amount}


def _runs(hub: DataFolder, transfer: Transfer, files: Files) -> Iterator[Record]:
    for run in list_runs(hub):
        position = transfer.position("run", run.number)
        figures = orjson.dumps(bill_json(run_bill(hub, run.number)), default=json_number)
        files.put(f"runs/{position}", "bill.json", figures)
        files.put(f"runs/{position}", "plan.toml", run_plan(hub, run.number).encode())
        yield replace(run, number=position).as_json() | {"total": run.total}
