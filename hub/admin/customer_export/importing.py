"""Importing a whole export. It checks no rights, and takes runs and history at their word."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import orjson

from hub.admin.customer_export.damaged_months import missing_months
from hub.admin.customer_export.exporting import TITLES, exports_had
from hub.admin.customer_export.manifest import FORMAT, TABLES_ALONE, Export, opened
from hub.admin.customer_export.records import PRICE_LIST, WORKING_PLAN, file_of
from hub.admin.customer_export.sheets import READINGS_FILE, read_readings, written_id
from hub.admin.customers import find_customer, is_due_soon
from hub.admin.repairs import repair_customer
from hub.app.data_folder import DataFolder
from hub.billing.plan_loading import SENT_PLAN
from hub.billing.price_list_files import SUFFIX, PriceListSearch
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.model.accounts import Actor, Grant
from hub.model.changes import Author
from hub.model.errors import HubError, InputError, Problem
from hub.model.saved_lists import SavedList
from hub.model.series import Series
from hub.model.text import Text
from hub.sites.dry_run import all_or_nothing
from hub.sites.importing.report import Counts, Imported, ImportReport
from hub.store.contracts import Contract
from hub.store.staged_import import StagedImport
from hub.store.transfer import CARRIED, SITE_TABLES, Record, site_rows


def import_export(hub: DataFolder, path: Path, actor: Actor, *, dry_run: bool = False) -> Imported:
    """Into a customer that is new or has no data: all of it or nothing. It is safe to repeat."""
    store = hub.store
    with opened(path) as export, store.staged_import() as staged:
        work = _Import(hub, path, export)
        work.prepare(staged)
        with all_or_nothing(store, dry_run):
            work.run(staged, actor)
    staged.apply()
    return Imported(work.counts, 0, work.report.warnings(), work.report.notes, dry_run)


class _Import:
    def __init__(self, hub: DataFolder, path: Path, export: Export) -> None:
        self.counts: dict[str, Counts] = {}
        self.report = ImportReport()
        self._hub, self._store, self._customer_id = hub, hub.store, ""
        self._path, self._export = path, export
        # The file and the line being read, for the message if they cannot be.
        self._at: tuple[str, int | None] = ("", None)
        # How many readings there are, and those with a status, each with its meter's id.
        self._readings = 0
        self._site: dict[str, list[list[Any]]] = {}
        self._marked: list[tuple[str, Series]] = []

    def prepare(self, staged: StagedImport) -> None:
        """Read the site tables and stage the ordinary readings, unless it will be refused.

        They are most of an export, and this takes no long lock.
        """
        customer = self._store.sites.customer_if_any(self._hub.customer_id)
        # A customer never becomes blank again.
        if not self._store.personal.transfer(customer, "").is_blank():
            return
        author = Author.system_user("import of an export")
        with self._refusing_malformed():
            self._site = site_rows(self._records)
            ids = {written_id(row["id"]): row["id"] for row in self._records("meter")}
            numbers = staged.numbers(0, set(ids.values()))
            for name in filter(READINGS_FILE.fullmatch, self._export.files):
                self._at = (name, None)
                with self._export.open(name) as file:
                    for meter, readings in read_readings(file):
                        plain = readings[readings.statuses == 0]
                        staged.add(numbers[ids[meter]], plain.times, plain.values, author)
                        if len(plain) < len(readings):
                            self._marked.append((ids[meter], readings[readings.statuses != 0]))
                        self._readings += len(readings)
        staged.write()

    def run(self, staged: StagedImport, actor: Actor) -> None:
        """Call it within the transaction that commits the import."""
        sites = self._store.sites
        number = sites.customer(self._hub.customer_id, create=True)
        [self._customer_id] = [key for key, own in sites.customers().items() if own == number]
        self._hub = self._hub.for_customer(self._customer_id)
        self._transfer = self._store.personal.transfer(number, self._customer_id)
        export, had, name = self._export, exports_had(self._hub), str(self._path)
        self.report.leave_out(name, Text("files that are no part of the export"), export.strays)
        if export.checksum in had:
            what = f"customer '{self._customer_id}' has had all of this export, so nothing changes"
            self.report.note(name, what)
            return
        # Two histories of one meter, or two runs of one version, cannot both be true.
        if not self._transfer.is_blank():
            raise HubError(
                Text(
                    "customer '{id}' has data already, and a whole export needs one that has"
                    " none. Name a new one with --customer; or, {tables_alone}",
                    id=self._customer_id,
                    tables_alone=TABLES_ALONE,
                )
            )
        staged.commit(number)
        with self._refusing_malformed():
            self._take_all()
            for missing in missing_months(export):
                self._warn(missing)
        had[export.checksum] = True
        self._store.audit.add(actor, self._customer_id, "customer.import", export.checksum)
        if export.keys_left_out:
            self._warn(
                Text(
                    "the keys of {count:,} meters are not in it; set them with `cemhub keys`",
                    count=export.keys_left_out,
                )
            )

    @contextmanager
    def _refusing_malformed(self) -> Iterator[None]:
        try:
            yield
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            cause = Text("this is not what an export of format {format} holds", format=FORMAT)
            raise InputError(
                [Problem(str(self._path / self._at[0]), self._at[1], cause)]
            ) from error

    def _take_all(self) -> None:
        chosen = {"threshold": self._thresholds(), "account": self._users()}
        for table in ("customer_state", "state"):
            chosen[table] = self._transfer.new_state(table, self._records(table))
        is_from_0_1_0 = file_of("meter_note") not in self._export.files
        self._transfer.write_site(self._site)
        for table, rows in self._site.items():
            self._count(table, len(rows))
        for table in (table for table in CARRIED if table not in ("contract", *SITE_TABLES)):
            if CARRIED[table].is_new and file_of(table) not in self._export.files:
                continue
            # A draft's plan must not name files on this machine.
            given = {"plan_name": SENT_PLAN} if table == "run" else {}
            records = chosen.get(table) or self._records(table)
            self._count(table, self._transfer.write(table, records, **given))
        self._take_readings()
        self._take_contract()
        plans = {plan["building"]: plan["text"] for plan in self._records(WORKING_PLAN)}
        self._store.runs.working_plans(self._hub.customer).update(plans)
        self._count(WORKING_PLAN, len(plans))
        self._read_back()
        self._take_price_lists()
        if file_of("delivery") not in self._export.files:
            for item in reversed(list(self._store.outbox.newest("sent", self._customer_id))):
                self._store.deliveries.note_sent(item)
        if is_from_0_1_0:
            self._store.notes.mark_due(self._hub.customer)
            for finding in repair_customer(self._hub):
                self.report.warn(str(self._path), None, finding.text)

    def _records(self, table: str) -> Iterator[Record]:
        name, column = file_of(table), CARRIED[table].file if table in CARRIED else None
        self._at = (name, None)
        with self._export.open(name) as file:
            for line, text in enumerate(file, 1):
                self._at = (name, line)
                record = orjson.loads(text)
                if column and record[column] is not None:
                    record[column] = self._export.read(record[column])
                yield record
        self._at = (name, None)

    def _thresholds(self) -> Iterator[Record]:
        own = {
            (t.building, t.meter, t.medium)
            for t in self._store.alarms.thresholds(self._hub.customer)
        }
        for record in self._records("threshold"):
            if (record["building"], record["meter"], record["medium"]) in own:
                self._warn(
                    Text("the customer keeps its own threshold for {name}", name=record["medium"])
                )
            else:
                yield record

    def _users(self) -> Iterator[Record]:
        taken, added = [], set[str]()
        for user in self._records("account"):
            if user["role"] not in ("manager", "occupant"):
                raise ValueError(user["role"])
            if (known := self._store.accounts.named(user["name"])) is None:
                added.add(user["name"])
                yield user
            elif known.name in added and known.occupant and user["occupant"]:
                grant = Grant(self._customer_id, occupant=str(user["occupant"]))
                self._store.accounts.add_grant(known, grant)
            else:
                taken.append(user["name"])
        self.report.leave_out(
            str(self._path), Text("users whose names are taken in this hub"), taken
        )
        if added:
            self.report.note(
                str(self._path),
                Text(
                    "users come without passwords; invite them in the portal, or use"
                    " `cemhub user password`"
                ),
            )

    def _take_readings(self) -> None:
        for meter_id, readings in self._marked:
            self._transfer.write_marked(self._transfer.meter(meter_id), readings)
        self._count("readings", self._readings)

    def _take_contract(self) -> None:
        """What the operator has set for this customer already stays."""
        contracts, number = self._store.contracts, self._hub.customer
        own = contracts.of(number)
        for record in self._records("contract"):
            last_day = record["last_day"] and date.fromisoformat(record["last_day"])
            name = own.name or record["name"]
            if own.last_day or not last_day:
                contracts.save(number, replace(own, name=name))
                continue
            contracts.save(
                number, Contract(name, last_day, record["keep_months"], record["erased_at"])
            )
            if record["erased_at"]:
                continue
            customer = find_customer(self._hub, self._customer_id)
            if is_due_soon(customer):
                contracts.save(number, replace(own, name=name))
                self._warn(
                    Text(
                        "the contract's end on {last_day} is left out, as the personal data would"
                        " be erased within a month; set it with `cemhub customer end`",
                        last_day=last_day,
                    )
                )
            else:
                self._warn(
                    Text(
                        "the contract ends on {last_day}, so the personal data is erased on"
                        " {erase_on}; `cemhub customer end --never` takes that back",
                        last_day=last_day,
                        erase_on=str(customer.erase_on),
                    )
                )

    def _read_back(self) -> None:
        """What cannot be read must fail now, and not on a page a year later."""
        hub, self._at = self._hub, ("records", None)
        for run in list_runs(hub):
            run_bill(hub, run.number)
        for meter in {
            self._transfer.meter(row["meter"]) for row in self._transfer.read("meter_change")
        }:
            hub.store.changes.of_meter(meter)
        hub.store.notes.of_meters(self._transfer.meter_numbers())
        hub.store.invoices.of(hub.customer)
        hub.store.accounts.users()

    def _take_price_lists(self) -> None:
        lists, customer = self._store.price_lists, self._hub.customer
        search = PriceListSearch.of(self._hub, self._customer_id, common=False)
        files, saved = search.files(), search.saved
        count = 0
        for record in self._records(PRICE_LIST):
            name, content = record["name"], self._export.read(record["file"])
            if Path(name + SUFFIX).name != name + SUFFIX:
                raise ValueError(name)
            if name not in saved:
                if name in files and files[name].read_bytes() != content:
                    raise HubError(
                        Text(
                            "{name} differs from the export's price list; move it away",
                            name=str(files[name]),
                        )
                    )
                lists.save(customer, name, SavedList(content))
            elif saved[name].content != content:
                raise HubError(
                    Text(
                        "customer '{id}' has another price list '{name}' already; name a new"
                        " customer with --customer",
                        id=self._customer_id,
                        name=name,
                    )
                )
            count += 1
        self._count(PRICE_LIST, count)

    def _count(self, table: str, rows: int) -> None:
        if rows and table in TITLES:
            self.counts[TITLES[table]] = Counts(new=rows)

    def _warn(self, cause: Text) -> None:
        self.report.warn(str(self._path), None, cause)
