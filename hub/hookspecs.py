"""Every hook. A plugin is a module, found by the entry-point group `cemhub`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pluggy

if TYPE_CHECKING:
    from collections.abc import Callable, Collection, Iterable, Mapping
    from datetime import date
    from pathlib import Path

    import click

    from hub.accounts.invitations import InvitationService
    from hub.alarms.service import AlarmService
    from hub.billing.advances.service import AdvanceService
    from hub.billing.delivery.exporters import Exporter
    from hub.billing.objections.service import ObjectionService
    from hub.billing.results_export import ResultsService
    from hub.billing.rules import Rule
    from hub.billing.season.service import SeasonService
    from hub.billing.service import InvoiceService, RunService
    from hub.devices.decoding import MessageDecoder
    from hub.energy.monthly.service import MonthlyService
    from hub.facade import Hub
    from hub.model.address_formats import AddressFormat
    from hub.model.deliveries import LegalTerms
    from hub.model.monthly import MonthlyReport
    from hub.model.notifications import Notifier
    from hub.model.periods import Period
    from hub.model.printouts import Printer
    from hub.model.settings import Settings
    from hub.model.text import Text
    from hub.readings.replacements.service import ReplacementService
    from hub.readings.rounds.service import RoundService
    from hub.server.link import Transport
    from hub.services import ChangeService
    from hub.sites.importing.importers import Importer
    from hub.web.routes import Api
    from hub.web.ui.page import PageRoute

hookspec = pluggy.HookspecMarker("cemhub")
# Marks a plugin's function as a hook.
hookimpl = pluggy.HookimplMarker("cemhub")

# mypy: disable-error-code="empty-body"


@dataclass(frozen=True, slots=True)
class Job:
    """Work that `cemhub serve` repeats."""

    # For logs and metrics. Unless it starts with its plugin's name, they show it as PLUGIN.NAME.
    name: str
    # The pause between two runs.
    every_seconds: float
    # Runs on a thread. A long job should be a generator: the hub can stop wherever it yields.
    run: Callable[[Hub], Iterable[object] | None]


class Services:
    """What the features add to `Access`, which lies below them. `hub.services` supplies these."""

    @property
    def alarms(self) -> AlarmService:
        """Alarms, their reports and thresholds."""
        raise NotImplementedError

    @property
    def changes(self) -> ChangeService:
        """Changes of readings and of the site tables."""
        raise NotImplementedError

    @property
    def invitations(self) -> InvitationService:
        """Occupants' access to the portal."""
        raise NotImplementedError

    @property
    def monthly(self) -> MonthlyService:
        """The monthly information on consumption."""
        raise NotImplementedError

    @property
    def advances(self) -> AdvanceService:
        """A whole house's advances."""
        raise NotImplementedError

    @property
    def results(self) -> ResultsService:
        """The export of all houses' issued results."""
        raise NotImplementedError

    @property
    def invoices(self) -> InvoiceService:
        """Suppliers' invoices."""
        raise NotImplementedError

    @property
    def rounds(self) -> RoundService:
        """Reading rounds, handovers and occupants' own readings."""
        raise NotImplementedError

    @property
    def replacements(self) -> ReplacementService:
        """Meters that are due for replacement, work lists and protocols."""
        raise NotImplementedError

    @property
    def runs(self) -> RunService:
        """Billing runs."""
        raise NotImplementedError

    @property
    def season(self) -> SeasonService:
        """All buildings' billing of a period, and the delivery of statements."""
        raise NotImplementedError

    @property
    def objections(self) -> ObjectionService:
        """Payers' objections to their statements."""
        raise NotImplementedError


@hookspec
def register_settings() -> type[Settings]:
    """The model of the plugin's table in hub.toml. Hooks that take `settings` get one of these."""


@hookspec
def register_commands() -> Iterable[click.Command]:
    """Subcommands of `cemhub`."""


@hookspec
def register_translations() -> Path:
    """A folder with a gettext catalogue for each language, such as cs.po."""


@hookspec
def register_languages() -> Iterable[str]:
    """Locales, such as "sk_SK", in whose languages its catalogues word the whole hub."""


@hookspec
def register_importers(settings: Any) -> Iterable[Importer]:
    """Readers of file formats, for `cemhub import`."""


@hookspec
def register_transports(settings: Any) -> Iterable[Transport]:
    """What `cemhub serve` keeps running. It is called once for each of the plugin's tables."""


@hookspec
def register_decoders() -> Iterable[MessageDecoder]:
    """What gives meaning to messages, each for one format."""


@hookspec
def register_address_formats() -> Iterable[AddressFormat]:
    """How a meter's row writes the plugin's devices. They hold while it is disabled too."""


@hookspec
def register_descriptions() -> Path:
    """A folder of device descriptions."""


@hookspec
def register_jobs(settings: Any) -> Iterable[Job]:
    """Work that `cemhub serve` repeats at intervals."""


@hookspec
def register_alarm_titles() -> Mapping[str, Text]:
    """The titles of the alarms that the plugin raises, by their kind."""


@hookspec
def register_notifiers(settings: Any) -> Iterable[Notifier]:
    """What carries mail or alarms out of the outbox. It is called once for each table."""


@hookspec
def register_routes(settings: Any) -> Iterable[Api]:
    """HTTP routes. Each is behind the gate, and closed unless it says to whom it is open."""


@hookspec
def register_pages(settings: Any) -> Iterable[PageRoute]:
    """Pages of the portal, and their entries in its menu."""


@hookspec
def register_templates() -> Path:
    """A folder of the pages' templates. A page names one as "PLUGIN/FILE"."""


@hookspec
def register_rules(settings: Any) -> Iterable[Rule]:
    """Ways to split a cost, which a billing plan names with `rule`."""


@hookspec
def register_legal_terms() -> Iterable[LegalTerms]:
    """The law's terms for delivering, settling and contesting statements, by version."""


@hookspec
def register_monthly_reports() -> Iterable[
    Callable[[Hub, str, date, Collection[str] | None, Period | None], list[MonthlyReport]]
]:
    """What works out the monthly information: of a building, a month's first day, and some units.

    The figures keep within the days that come last. None stands for all units, or all days.
    Of several such functions the first is used.
    """


@hookspec
def register_price_lists(settings: Any) -> Iterable[Path]:
    """Folders with the operator's price lists, as NAME.toml or CUSTOMER/NAME.toml."""


@hookspec
def register_exporters(settings: Any) -> Iterable[Exporter]:
    """Makers of the files that `cemhub bill` writes."""


@hookspec
def register_printers(settings: Any) -> Iterable[Printer]:
    """What turns reading sheets, letters and protocols into PDF. The first one is used."""


@hookspec
def register_file_titles() -> Mapping[str, Text]:
    """What the portal calls the exporters' files, by their names."""
