"""An export's exact records, which the import reads, and the files that they name."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

import orjson

from hub.app.data_folder import DataFolder
from hub.billing.plan_loading import SENT_PLAN
from hub.billing.price_list_files import SUFFIX, lists_of
from hub.readings.importing.export_detection import RECORDS
from hub.store.transfer import CARRIED, Record, Transfer

WORKING_PLAN, PRICE_LIST = "working_plan", "price_list"


class Files:
    """Writes under names that every file system and archiver takes."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._taken: set[str] = set()

    def put(self, subfolder: str, name: str, content: bytes) -> str:
        """Returns its path within the export."""
        plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
        safe = re.sub(r"[^\w.-]|^[.-]|\.$|^$", "_", plain)
        path = PurePosixPath(subfolder, safe if len(safe) <= 60 else safe[:50] + safe[-10:])
        while str(path).lower() in self._taken:
            path = path.with_name(f"_{path.name}")
        self._taken.add(str(path).lower())
        (self.folder / subfolder).mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_bytes(content)
        return str(path)


def write_records(
    hub: DataFolder, customer_id: str, transfer: Transfer, files: Files, with_keys: bool
) -> dict[str, int]:
    tables = {table: _with_files(table, transfer.read(table), files) for table in CARRIED}
    if not with_keys:
        tables["meter"] = (meter | {"key": None} for meter in tables["meter"])
    plans = sorted(hub.store.runs.working_plans(hub.customer).items())
    tables[WORKING_PLAN] = ({"building": building, "text": text} for building, text in plans)
    tables[PRICE_LIST] = _price_lists(hub, customer_id, files)
    (files.folder / RECORDS).mkdir(exist_ok=True)
    return {name: _write(files.folder / file_of(name), rows) for name, rows in tables.items()}


def file_of(table: str) -> str:
    return f"{RECORDS}/{table}.jsonl"


def _write(path: Path, records: Iterable[Record]) -> int:
    count = 0
    with path.open("wb") as file:
        for record in records:
            file.write(orjson.dumps(record, option=orjson.OPT_APPEND_NEWLINE))
            count += 1
    return count


def _with_files(table: str, records: Iterator[Record], files: Files) -> Iterator[Record]:
    column = CARRIED[table].file
    for position, record in enumerate(records, 1):
        if column and record[column] is not None:
            if table == "invoice":
                where = "invoices", f"{position}-{record['document_name']}"
            elif table == "run_file":
                where = f"runs/{record['run']}", record["name"]
            else:
                where = RECORDS, f"{table}-{position}.bin"
            record[column] = files.put(*where, bytes(record[column]))
        yield record


def _price_lists(hub: DataFolder, customer_id: str, files: Files) -> Iterator[Record]:
    # Only a plan made at the terminal can have read a list that is not the customer's.
    stored = [hub.store.runs.plan(run.number) for run in hub.store.runs.of(hub.customer)]
    plans = {text for name, text in stored if name != SENT_PLAN}
    for name, content in sorted(lists_of(hub, customer_id, plans).items()):
        yield {"name": name, "file": files.put("price_lists", name + SUFFIX, content)}
