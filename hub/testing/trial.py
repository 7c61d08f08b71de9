"""A hub for one test. It imports the hub's parts on first use, so that pytest starts quickly."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from textwrap import dedent
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from hub.model.errors import HubError

if TYPE_CHECKING:
    from decimal import Decimal

    from hub.facade import Hub
    from hub.model.bills import Bill
    from hub.model.messages import Message
    from hub.testing.browsing import TrialPage

_DEFAULT_ZONE = "Europe/Prague"


class TrialHub:
    """Each call opens the data folder anew, as after a restart. Text may be indented.

    What the hub refuses is raised as HubError, and so is any plugin's failure to load.
    """

    def __init__(self, folder: Path) -> None:
        # The data folder, for `Hub(...)` or `cemhub --data`.
        self.folder = folder

    def configure(self, toml: str) -> None:
        """Replace hub.toml."""
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "hub.toml").write_text(_plain(toml), encoding="utf-8")
        with self._opened() as hub:
            hub.plugins.check()

    def load(self, **tables: str) -> None:
        """Import CSV text, as in `load(places=..., meters=...)`."""
        with TemporaryDirectory() as scratch, self._opened() as hub:
            paths = [Path(scratch, f"{name}.csv") for name in tables]
            for path, text in zip(paths, tables.values(), strict=True):
                path.write_text(_plain(text), encoding="utf-8")
            hub.import_files(paths)

    def feed(self, *messages: Message, at: str | None = None) -> list[str]:
        """Take in messages as `cemhub serve` does, received `at` an ISO time (by default Prague's).

        Returns what became of each: "stored", "copy", "unclaimed", "ignored" or "REASON: cause".
        """
        from hub.devices.pipeline import Pipeline

        if at is not None:
            time = datetime.fromisoformat(at)
            received = int(time.replace(tzinfo=time.tzinfo or ZoneInfo(_DEFAULT_ZONE)).timestamp())
            messages = tuple(replace(message, received=received) for message in messages)
        outcomes = []
        with self._opened() as hub:
            catalogue, decoders = hub.catalogue(), hub.plugins.collect("register_decoders")
            pipeline = Pipeline(hub.store, catalogue, decoders)
            for message in messages:
                [(_, outcome)] = pipeline.store([message]).messages
                cause = outcome != "copy" and hub.store.journal.last(1, None, False)[0].cause
                outcomes.append(f"{outcome}: {cause}" if cause else outcome)
        return outcomes

    def readings(self, meter: str) -> dict[str, Decimal]:
        """A meter's values, oldest first, by the building's time: "2025-12-31T23:00:00+01:00"."""

        with self._opened() as hub, hub.measuring(meter=meter) as source:
            record, zone = source.on_record(meter), source.site.zone(source.site.meter(meter).place)
        rows = (record.reading(index).as_json(zone) for index in range(len(record)))
        return {row["time"]: row["value"] for row in rows}

    def bill(self, plan: str) -> Bill:
        """Split the costs of a plan, given as TOML. No run is stored."""
        from hub.billing.bill import make_bill
        from hub.billing.plan_loading import parse_plan

        with self._opened() as hub:
            return make_bill(hub, parse_plan(hub, _plain(plan), str(self.folder / "plan.toml")))

    def export(self, bill: Bill) -> dict[str, bytes]:
        """The files that `cemhub bill` would write, by name."""
        with self._opened() as hub:
            return hub.bill_files(bill)

    def visit(self, address: str, *, user: str = "manager", language: str = "en") -> TrialPage:
        """Open a page of the portal. An exception in its code is raised here.

        `user` is "manager", "reader" (one who may not edit), "operator" or an occupant's id.
        """
        from hub.testing.browsing import open_page

        with self._opened() as hub:
            return open_page(hub, address, user, language, None)

    def submit(
        self,
        address: str,
        fields: Mapping[str, str | bool | Sequence[str]],
        *,
        user: str = "manager",
        language: str = "en",
    ) -> TrialPage:
        """Open a page, fill in these fields of its form, and send it with the rest as they are."""
        from hub.testing.browsing import open_page

        with self._opened() as hub:
            return open_page(hub, address, user, language, fields)

    @contextmanager
    def _opened(self) -> Iterator[Hub]:
        from hub.app.plugin_discovery import skipped
        from hub.facade import Hub

        with Hub(self.folder) as hub:
            try:
                yield hub
            finally:
                # Where the hub would go on, a test must not pass without the plugin that it tests.
                for name, cause in hub.plugins.failures.items():
                    if name not in hub.plugins.disabled:
                        raise HubError(skipped(name, cause))


def check_samples(path: Path | str) -> None:
    """Assert that a description, or each in a folder, has samples and gives what they say."""
    __tracebackhide__ = True
    from hub.protocols.catalogue import Catalogue, files_at
    from hub.protocols.samples import sample_faults, samples_of

    path = Path(path)
    catalogue = Catalogue([path])
    files = [file for file in files_at(path) if file.suffix.lower() == ".toml"]
    faults = [str(problem) for problem in sample_faults(catalogue, path)]
    faults += [
        f"{file}: it has no [[sample]]"
        for file in files
        if file.stem not in catalogue or not samples_of(catalogue.named(file.stem))
    ]
    if faults or not files:
        raise AssertionError("\n".join(faults) or f"there is no description at {path}")


def _plain(text: str) -> str:
    return dedent(text).lstrip("\n")
