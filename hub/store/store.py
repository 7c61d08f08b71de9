"""One open database, with its parts."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.store.accounts import Accounts
from hub.store.adapters.sqlite import Sqlite
from hub.store.alarms import Alarms
from hub.store.archive import Archive
from hub.store.audit import Audit
from hub.store.buckets import Buckets
from hub.store.building_reports import BuildingReports
from hub.store.changes import Changes
from hub.store.clock import Clock
from hub.store.contracts import Contracts
from hub.store.coverage import Coverage
from hub.store.database import Database
from hub.store.database_copy import DatabaseCopy
from hub.store.deliveries import Deliveries, Objections
from hub.store.derived import Derived
from hub.store.devices import Devices
from hub.store.dial_readings import DialReadings
from hub.store.forms import Forms
from hub.store.invitations import Invitations
from hub.store.invoices import Invoices
from hub.store.journal import Journal
from hub.store.meter_notes import MeterNotes
from hub.store.monthly import MonthlyPublications
from hub.store.occupant_notices import OccupantNotices
from hub.store.outbox import Outbox
from hub.store.personal import Personal
from hub.store.price_lists import SavedLists
from hub.store.runs import Runs
from hub.store.sealing import Sealing
from hub.store.search import Search
from hub.store.sites import Sites
from hub.store.staged_import import StagedImport
from hub.store.staged_readings import StagedReadings
from hub.store.state import CustomerState, State
from hub.store.streams import Streams
from hub.store.uploads import Uploads


class Store:
    """An open database.

    One thread at a time may use it, and any number of processes may open the same one.
    """

    def __init__(self, path: Path, address: str | None = None, connections: int = 4) -> None:
        """`path` is the SQLite file in the data folder, unless PostgreSQL's `address` is given."""
        self._database = open_postgres(address, connections) if address else Sqlite(path)
        self._path, self.name = path, self._database.name
        self.is_shared = self._database.is_shared
        self.advisory_lock = self._database.advisory_lock
        self.heartbeat = self._database.heartbeat
        self.concurrent_transaction = self._database.concurrent_transaction
        self.transaction = self._database.transaction
        self.short_transaction = self._database.short_transaction
        self.give_way = self._database.give_way
        self.snapshot = self._database.snapshot
        self.close = self._database.close
        self.sites = Sites(self._database)
        self.search = Search(self._database)
        self.streams = Streams(self._database)
        self.readings = StagedReadings(self._database, self.streams)
        self.coverage = Coverage(self._database, self.readings)
        self.sealing = Sealing(self._database)
        self.derived = Derived(self._database, self.readings)
        self.changes = Changes(self._database, self.readings)
        self.dial_readings = DialReadings(self._database)
        self.notes = MeterNotes(self._database)
        self.devices = Devices(self._database)
        self.journal = Journal(self._database, Archive(self._database, path.parent / "journal"))
        self.runs = Runs(self._database)
        self.deliveries = Deliveries(self._database)
        self.objections = Objections(self._database)
        self.invoices = Invoices(self._database)
        self.price_lists = SavedLists(self._database)
        self.uploads = Uploads(self._database)
        self.forms = Forms(self._database)
        self.buckets = Buckets(self._database)
        self.accounts = Accounts(self._database)
        self.invitations = Invitations(self._database)
        self.occupant_notices = OccupantNotices(self._database)
        self.monthly = MonthlyPublications(self._database)
        self.audit = Audit(self._database)
        self.contracts = Contracts(self._database)
        self.alarms = Alarms(self._database)
        self.building_reports = BuildingReports(self._database)
        self.outbox = Outbox(self._database)
        self.personal = Personal(self._database)
        self.clock = Clock(self._database)
        self.wait_for_lock = self._database.wait_for_lock
        self.abandon = self._database.abandon
        self.is_waiting = self._database.is_waiting
        self.is_writing = self._database.is_writing
        self.size = self._database.size
        self.release_space = self._database.release_space

    def state(self, owner: str, device_of: Callable[[str], str] | None = None) -> State:
        return State(self._database, owner, device_of)

    def customer_state(self, owner: str, customer: int, occupant: str | None) -> CustomerState:
        return CustomerState(self._database, owner, customer, occupant)

    def staged_import(self) -> StagedImport:
        return StagedImport(self._database, self.streams)

    def copy_to(self, path: Path) -> None:
        """Copy one state of the data to a new SQLite file, whatever is written meanwhile."""
        if isinstance(self._database, Sqlite):
            self._database.copy_to(path)
            return
        with self.snapshot(), closing(Sqlite(path)) as copy, copy.transaction():
            DatabaseCopy(copy).fill_from(DatabaseCopy(self._database))

    def holds_data(self) -> bool:
        return DatabaseCopy(self._database).holds_data()

    def refuse_if_elsewhere(self) -> None:
        """Raises if the hub's data is not in this database, which would go unnoticed."""
        if successor := DatabaseCopy(self._database).moved_to():
            raise HubError(
                Text(
                    "{name} is out of date: the store was moved to {successor}. Set `database` in"
                    " hub.toml to match, or repeat the `cemhub move` if it was cut short",
                    name=self.name,
                    successor=successor,
                )
            )
        if not self.is_shared or not self._path.exists() or self.holds_data():
            return
        with closing(Sqlite(self._path)) as file:
            if successor := DatabaseCopy(file).moved_to():
                raise HubError(
                    Text(
                        "{name} is empty, but {path} was moved to {successor}. Check `database` in"
                        " hub.toml, or restore a backup",
                        name=self.name,
                        path=str(self._path),
                        successor=successor,
                    )
                )
            if DatabaseCopy(file).holds_data():
                raise HubError(
                    Text(
                        "{name} is empty, but {path} holds data. Run `cemhub move postgresql` to"
                        " take it there, or take `database` out of hub.toml",
                        name=self.name,
                        path=str(self._path),
                    )
                )

    def damage(self) -> list[str]:
        """Verify the file and every block."""
        with self.snapshot():
            return [*self._database.damage(), *self.readings.damage()]


def open_postgres(address: str, connections: int) -> Database:
    try:
        from hub.store.adapters.postgres.adapter import Postgres
    except ImportError as error:
        raise HubError(
            Text(
                "PostgreSQL needs the hub to be installed with its extra `postgres` ({cause})",
                cause=worded(error),
            )
        ) from error
    return Postgres(address, connections)
