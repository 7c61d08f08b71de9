"""Export and import of a customer's rows, in a form that holds no number of this hub.

A meter is named by its id, and a numbered row by its place among the customer's, from 1.
The columns below are format 1 of the export: changing them needs a new format and a conversion.
One that may be empty can be added as `optional`, which older exports lack and older hubs skip.
"""

import zlib
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from operator import itemgetter
from typing import Any

import orjson

from hub.model.notifications import MAIL
from hub.model.series import Series
from hub.model.site import Site
from hub.store.database import Database, Row
from hub.store.records import Table
from hub.store.sites import ADVANCES, HEATING_DAYS, METERS, OCCUPANTS, PLACES, Sites
from hub.store.state import DEVICES_OF_CUSTOMER

Record = dict[str, Any]

PAGE, PAGE_OF_FILES = 5000, 10

_METERS = "SELECT number FROM identity WHERE customer = ?"
_CHANGES = f"change IN (SELECT number FROM meter_change WHERE meter IN ({_METERS}))"
_OWN = "customer = ?"
# A login once for each grant, so that an export holds nothing of its other customers.
_ACCOUNTS = (
    "(SELECT name, role, email, language, disabled, customer, buildings, occupant, can_edit"
    " FROM account UNION ALL SELECT name, role, email, language, disabled, own.customer,"
    " own.buildings, own.occupant, own.can_edit"
    " FROM account JOIN account_grant AS own ON own.account = account.number) AS account"
)


@dataclass(frozen=True, slots=True)
class Carried:
    columns: str
    own: str = _OWN
    # The column that numbers its rows.
    key: str | None = None
    # Whether it names the customer by id, and not by number.
    by_id: bool = False
    # The column that holds a file.
    file: str | None = None
    # Those of its columns that older exports lack.
    optional: str = ""
    # What an absent one of those stands for, if it is not NULL.
    defaults: Mapping[str, str] = field(default_factory=dict)
    # An export of version 0.1.0 lacks the whole table.
    is_new: bool = False

    def absent(self) -> Record:
        """What an older export's records get for the columns that they lack."""
        return {**dict.fromkeys(self.optional.split()), **self.defaults}


_NEWER_OF_OCCUPANT = (
    "role billed_with phone company_number tax_number bank_account variable_symbol delivery"
)
# A table comes after those that it refers to.
CARRIED = {
    "place": Carried(
        "id valid_from in_building kind parent name address external_id area chargeable_area height"
        " coef_use coef_position coef_individual unmeasured timezone outdoor outdoor_backup"
        " heating_meter numbers use",
        optional="use",
    ),
    "meter": Carried(
        "id installed in_building place medium unit kind role serial factor offset initial removed"
        " final rollover reset device field model key pulse_weight pulse_start verified_until"
        " battery_until warranty_until plausible_min plausible_max verified construction seal",
        optional="plausible_min plausible_max verified construction seal",
    ),
    "occupant": Carried(
        f"id first_day in_building unit name last_day persons email address {_NEWER_OF_OCCUPANT}",
        optional=_NEWER_OF_OCCUPANT,
        defaults={"role": "payer"},
    ),
    "heating_day": Carried("building day in_building heating"),
    "advance": Carried(
        "occupant service day in_building amount kind", optional="kind", defaults={"kind": "paid"}
    ),
    "correction": Carried(
        "meter time old_value old_status new_value new_status by_hand author reason made_at",
        f"meter IN ({_METERS})",
        "number",
    ),
    "meter_change": Carried(
        "meter kind first_time last_time after_correction last_correction working author reason"
        " made_at undone_by",
        f"meter IN ({_METERS})",
        "number",
    ),
    # An export of version 0.1.0 lacks it, and is known by that.
    "meter_note": Carried(
        "meter code first_time last_time text detail after_correction made_at",
        f"meter IN ({_METERS})",
        "number",
        is_new=True,
    ),
    "fault_step": Carried("change state day", _CHANGES),
    "dial_check": Carried("change time dial remote_time remote difference agrees", _CHANGES),
    "dial_reading": Carried("change occupant value state decision", is_new=True),
    "swap": Carried("change old_meter new_meter", _CHANGES),
    "invoice": Carried(
        "building service supplier number first_day last_day amount currency quantity unit"
        " document_name added_by added_at document",
        key="id",
        file="document",
    ),
    "run": Carried(
        "building first_day last_day scope version total currency made_by made_at issued_by"
        " issued_at erased_at plan_text bill",
        key="number",
        file="bill",
    ),
    "run_file": Carried(
        "run name content", "run IN (SELECT number FROM run WHERE customer = ?)", file="content"
    ),
    "delivery": Carried("run payer way day mailed_at recorded_by", key="number", is_new=True),
    "objection": Carried(
        "run payer kind received text recorded_by answered answer answered_by answer_way"
        " corrected_by",
        key="number",
        is_new=True,
    ),
    "former_occupant": Carried("id run", is_new=True),
    "occupant_notice": Carried("occupant topic channel time", is_new=True),
    "monthly_schedule": Carried("building first_month", is_new=True),
    "monthly_publication": Carried("building month time", is_new=True),
    "threshold": Carried("building meter medium low high minutes"),
    "alarm": Carried(
        "kind subject detail severity text since building place meter level opened acknowledged"
        " acknowledged_by closed closes waiting announced",
        key="number",
        by_id=True,
    ),
    # The record of what payers were sent. What still waits is for the old hub to send.
    "outbox": Carried(
        "purpose building occupant recipient subject language queued due attempts tried once",
        f"{_OWN} AND channel = '{MAIL}' AND state = 'sent' AND account IS NULL",
        "number",
        by_id=True,
    ),
    "account": Carried("name role buildings occupant can_edit email language disabled", by_id=True),
    "contract": Carried("name last_day keep_months erased_at"),
    "audit": Carried("time actor address action subject", key="number", by_id=True),
    "customer_state": Carried("owner occupant key value", is_new=True),
    "state": Carried("owner device key value", f"device IN ({DEVICES_OF_CUSTOMER})", is_new=True),
}

_METER_COLUMNS = {
    "correction": ("meter",),
    "meter_change": ("meter",),
    "meter_note": ("meter",),
    "swap": ("old_meter", "new_meter"),
}
_REFERENCES = {
    "change": "meter_change",
    "decision": "meter_change",
    "after_correction": "correction",
    "last_correction": "correction",
    "run": "run",
    "corrected_by": "run",
}


# In the order of `Site`'s arguments.
SITE_TABLES: dict[str, Table[Any]] = {
    table.name: table for table in (PLACES, METERS, OCCUPANTS, HEATING_DAYS, ADVANCES)
}


def site_rows(records: Callable[[str], Iterable[Record]]) -> dict[str, list[list[Any]]]:
    """Each site table's records as rows for `Transfer.write_site`. It needs no database.

    Raises as `Transfer.write` does, also for a row that could not be read back.
    """
    found: dict[str, list[list[Any]]] = {}
    read_back = []
    for name, table in SITE_TABLES.items():
        absent = CARRIED[name].absent() | dict.fromkeys(["customer", "number"])
        cells = itemgetter(*table.inserted)
        found[name] = [list(cells(absent | record)) for record in records(name)]
        read_back.append(table.from_cells(table.inserted, found[name]))
    Site(*read_back)
    return found


class Transfer:
    """The reader and writer of one customer's rows.

    Read within one snapshot. Write within one transaction, in the order of CARRIED.
    """

    def __init__(self, database: Database, customer: int, customer_id: str) -> None:
        self._database, self._customer, self._customer_id = database, customer, customer_id
        self._sites = Sites(database)
        self._numbers: dict[str, list[int]] = {}
        self._meters = self._stored_meters()

    def _stored_meters(self) -> dict[str, int]:
        sql = "SELECT id, number FROM identity WHERE customer = ? AND kind = 'meter'"
        return dict(self._database.rows(sql, [self._customer]))

    def is_blank(self) -> bool:
        """Whether the customer has never had a place."""
        return self._database.value(f"{_METERS} LIMIT 1", [self._customer]) is None

    def position(self, table: str, number: int) -> int:
        """How many of the customer's rows have this number or a lower one."""
        if table not in self._numbers:
            carried = CARRIED[table]
            sql = f"SELECT {carried.key} FROM {table} WHERE {carried.own} ORDER BY 1"
            self._numbers[table] = [n for (n,) in self._database.rows(sql, [self._owner(carried)])]
        return bisect_right(self._numbers[table], number)

    def read(self, table: str) -> Iterator[Record]:
        """A table's records, in an order that is the same in every hub."""
        columns = CARRIED[table].columns.split()
        ids = {number: meter_id for meter_id, number in self._meters.items()}
        for row in self._rows(table):
            record = dict(zip(columns, row, strict=True))
            _renumber(table, record, ids.__getitem__, self.position, None)
            if record.get("undone_by"):
                record["undone_by"] = self.position(table, record["undone_by"])
            yield record

    def _rows(self, table: str) -> Iterator[Row]:
        carried, rows = CARRIED[table], self._database.rows
        columns, owner = _quoted(carried.columns.split()), self._owner(carried)
        source = f"FROM {_ACCOUNTS if table == 'account' else table} WHERE {carried.own}"
        if table == "run_file":
            sql = "SELECT content FROM run_file WHERE run = ? AND name = ?"
            for key in sorted(rows(f"SELECT run, name {source}", [owner])):
                yield (*key, zlib.decompress(self._database.value(sql, key)))
        elif (key_name := carried.key) is None:
            # Not ORDER BY: databases differ on the order of texts and of nulls.
            found = rows(f"SELECT {columns} {source}", [owner])
            yield from sorted(found, key=lambda row: [(cell is not None, cell) for cell in row])
        else:
            sql = f"SELECT {key_name}, {columns} {source} AND {key_name} > ? ORDER BY 1 LIMIT ?"
            last, size = 0, PAGE_OF_FILES if carried.file else PAGE
            while page := rows(sql, (owner, last, size)):
                last = page[-1][0]
                yield from (row[1:] for row in page)

    def write(self, table: str, records: Iterable[Record], **given: object) -> int:
        """Write records to a table other than the site's, and return how many.

        `given` fills columns that are not carried.

        Raises LookupError, TypeError or ValueError for a record that `read` cannot have given.
        """
        carried, columns = CARRIED[table], CARRIED[table].columns.split()
        undone, count = [], 0
        page: list[Record] = []
        if carried.own.startswith(_OWN):
            given["customer"] = self._owner(carried)
        absent = carried.absent()
        self._numbers[table] = []
        # A row of these may refer to an earlier one, be large, or be refused for an earlier one.
        size = 1 if table in ("meter_change", "account") or carried.file else PAGE
        for count, record in enumerate((absent | record for record in records), 1):
            cells = {name: record[name] for name in columns}
            _renumber(table, cells, self.meter, self._number, self._customer_id)
            if by := cells.pop("undone_by", None):
                undone.append((by, count))
            page.append(cells | given | _derived(table, cells))
            if len(page) == size:
                self._insert(table, page)
                page = []
        if page:
            self._insert(table, page)
        for pair in undone:
            sql = "UPDATE meter_change SET undone_by = ? WHERE number = ?"
            self._database.execute(sql, [self._number(table, position) for position in pair])
        self._database.grew(table, count)
        return count

    def write_site(self, tables: Mapping[str, list[list[Any]]]) -> None:
        """Write what `site_rows` gave."""
        for name, rows in tables.items():
            columns = SITE_TABLES[name].inserted
            if name in ("place", "occupant"):
                ids = set(map(itemgetter(columns.index("id")), rows))
                self._sites._numbers(self._customer, name, ids)
            self._sites.insert(self._customer, name, columns, rows)
        self._meters = self._stored_meters()
        self._sites.revisions.touch_all(self._customer)

    def meter_numbers(self) -> list[int]:
        return list(self._meters.values())

    def new_state(self, table: str, records: Iterable[Record]) -> Iterator[Record]:
        """The plugins' values that this hub lacks. A device's come all or not at all."""
        if table == "customer_state":
            own = {(row["owner"], row["occupant"], row["key"]) for row in self.read(table)}
            yield from (r for r in records if (r["owner"], r["occupant"], r["key"]) not in own)
            return
        known = self._database.rows("SELECT owner, key, device FROM state")
        keys, devices = {row[:2] for row in known}, {None, *(row[2] for row in known)}
        for record in records:
            if record["device"] not in devices and (record["owner"], record["key"]) not in keys:
                yield record

    def _insert(self, table: str, page: list[Record]) -> None:
        columns, rows = _quoted(page[0]), [[*row.values()] for row in page]
        if key := CARRIED[table].key:
            sql = f"INSERT INTO {table} ({columns}) VALUES ... RETURNING {key}"
            # They are numbered in their order, but may be returned in any.
            self._numbers[table] += sorted(
                number for (number,) in self._database.in_bulk(sql, rows)
            )
        else:
            self._database.load(table, columns, rows)

    def write_marked(self, meter: int, readings: Series) -> None:
        """Readings with a status, whose history comes with the corrections."""
        columns = (readings.times.tolist(), readings.values.tolist(), readings.statuses.tolist())
        self._database.execute_many(
            "INSERT INTO reading (meter, time, value, status) VALUES (?, ?, ?, ?)",
            [(meter, *row) for row in zip(*columns, strict=True)],
        )

    def meter(self, meter_id: str) -> int:
        if meter_id not in self._meters:
            self._meters[meter_id] = self._sites.number(self._customer, "meter", meter_id)
        return self._meters[meter_id]

    def _number(self, table: str, position: int) -> int:
        return self._numbers[table][position - 1] if position else 0

    def _owner(self, carried: Carried) -> int | str:
        return self._customer_id if carried.by_id else self._customer


def _derived(table: str, cells: Mapping[str, Any]) -> Record:
    match table:
        case "run_file":
            return {"content": zlib.compress(cells["content"], 1)}
        case "state" | "customer_state":
            orjson.loads(cells["value"])
        case "outbox":
            return {"channel": MAIL, "state": "sent", "body": ""}
        case "account":
            return {"login": str(cells["name"]).casefold()}
    return {}


def _renumber(
    table: str,
    record: Record,
    meter: Callable[[Any], object],
    row: Callable[[str, int], int],
    customer_id: str | None,
) -> None:
    """Translate a record's references, on its way out of a hub or into one."""
    for name in _METER_COLUMNS.get(table, ()):
        record[name] = meter(record[name])
    for name in _REFERENCES.keys() & record.keys():
        if record[name] is not None:
            record[name] = row(_REFERENCES[name], record[name])
    if table == "meter_change" and record["kind"] == "undo":
        # Its first sentence names the change that it took back.
        working = orjson.loads(record["working"])
        facts = working[0]["facts"]
        facts["number"] = str(row(table, int(facts["number"])))
        record["working"] = orjson.dumps(working).decode()
    if table == "outbox" and record["once"]:
        # This is what keeps a statement from being mailed twice.
        _, purpose, *whose, once = orjson.loads(record["once"])
        once = str(row("run", int(once))) if purpose == "statement" else once
        record["once"] = orjson.dumps([customer_id, purpose, *whose, once]).decode()


def _quoted(columns: Iterable[str]) -> str:
    return ", ".join(f'"{name}"' for name in columns)
