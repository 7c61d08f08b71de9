"""Who may see and make billing runs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from hub.app.data_folder import DataFolder
from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError, forbidden, not_found
from hub.auth.visibility import own_flats
from hub.billing import invoices
from hub.billing.checks.confirmation import Review, UnconfirmedError
from hub.billing.checks.precheck import check_plan
from hub.billing.checks.refusals import Check
from hub.billing.delivery.exporters import ExportError
from hub.billing.delivery.mailing import Mailed, Recipient, mail_statements, recipients
from hub.billing.delivery.payer_files import payer_statement
from hub.billing.delivery.statement_archive import STATEMENTS
from hub.billing.next_plan import plan_settings
from hub.billing.plan import Plan
from hub.billing.plan_loading import parse_sent_plan
from hub.billing.rules import Rule
from hub.billing.runs import lifecycle
from hub.billing.runs.versions import Billed
from hub.billing.statements.blocks import statement_blocks
from hub.billing.statements.explanation import Explanation, explain
from hub.billing.statements.settlement_terms import settlement_terms
from hub.model.bills import Figure, Part, PayerBill, StatementBlock
from hub.model.errors import HubError, InputError
from hub.model.invoices import Invoice
from hub.model.periods import Period
from hub.model.runs import Run
from hub.model.text import Text, censored


class RunService:
    """Billing runs.

    A manager has the runs whose every place is theirs, an occupant their part of issued ones.
    """

    def __init__(self, access: Access) -> None:
        self._access, self._hub = access, access._hub.for_customer(access.customer_id)
        self._occupant = access.user.occupant
        # The runs up to this one billed somebody else under the occupant's id.
        own = [self._occupant] if self._occupant else []
        former = self._hub.store.sites.former_ids.last_runs(access._customer, own)
        self._last_former_run = max(former.values(), default=0)

    def all(self, building: str | None = None) -> list[Run]:
        """The runs. Oldest first. For an occupant a run's `total` is their own cost."""
        if building is not None and not self._access._sees(building):
            raise not_found("building")
        return [
            self._shown(run) for run in lifecycle.list_runs(self._hub, building) if self._sees(run)
        ]

    def find(self, number: int) -> Run:
        """One run, without its payers."""
        return self._shown(self._stored(number))

    def show(self, number: int) -> Billed:
        """A run with every payer's figures."""
        return lifecycle.load_run(self._hub, self._whole(number))

    def plan(self, number: int) -> str:
        """The text of the plan, as it was billed."""
        return lifecycle.run_plan(self._hub, self._whole(number))

    def files(self, number: int) -> dict[str, bytes]:
        """By name. A draft's are made on each call."""
        return lifecycle.run_files(self._hub, self._whole(number))

    def file(self, number: int, name: str) -> bytes:
        """One of them."""
        if name in self._hub.store.runs.file_names(self._whole(number)):
            return self._hub.store.runs.file(number, name)
        try:
            made = {} if self._hub.store.runs.file_names(number) else self.files(number)
        except ExportError as error:
            if name not in (made := error.files):
                raise
        if name not in made:
            raise not_found("file")
        return made[name]

    def statement(self, number: int, payer_id: str) -> tuple[str, bytes]:
        """A payer's statement. Its file name and content."""
        self._check_payer(number, payer_id)
        return payer_statement(self._hub, number, payer_id)

    def explanation(self, number: int, payer_id: str, language: str | None = None) -> Explanation:
        """A payer's figures, how they came about, and by default the run's own language."""
        self._check_payer(number, payer_id)
        bill = lifecycle.run_bill(self._hub, number)
        payer = lifecycle.payer_of(bill, payer_id)
        explained = explain(bill, payer, superseded=self._stored(number).superseded)
        words = self._access.language(language) if language else self._hub.language(bill.language)
        return Explanation(payer, explained, words)

    def check(self, plan_text: str) -> Check:
        """All that billing a plan would refuse or warn of. The plan can name no file."""
        hub = self._access._editing()
        try:
            plan = self._plan(plan_text)
        except InputError as error:
            check = Check()
            check.refuse(error)
            return check
        return check_plan(hub, plan)

    def draft(self, plan_text: str, language: str | None = None) -> Billed:
        """Bill a plan as a draft, in place of its older drafts."""
        hub, author = self._access._editing(), self._access.user.name
        return lifecycle.bill_plan(hub, self._plan(plan_text), language=language, author=author)

    def issue(
        self,
        number: int,
        *,
        as_drafted: bool = False,
        strict: bool = False,
        reasons: Mapping[str, str] | None = None,
    ) -> Billed:
        """Issue a draft. One that has gone stale is refused with 409, unless `as_drafted`.

        With `strict`, so is one with a grave finding whose code has none of the `reasons`.
        """
        self._check_editable_draft(number)
        author, review = self._access.user.name, Review(reasons or {}, strict)
        try:
            return lifecycle.issue_run(
                self._hub, number, as_drafted=as_drafted, author=author, review=review
            )
        except UnconfirmedError as error:
            raise HttpError(409, error.text) from None
        except lifecycle.StaleDraftError as error:
            # The command line keeps a plan under its path, which is no web user's business.
            name = self._hub.store.runs.plan(number)[0]
            cause = censored(error.text, lambda told: told.replace(name, "plan.toml"))
            raise HttpError(409, cause) from None

    def confirm(self, number: int, reasons: Mapping[str, str]) -> Billed:
        """Give a draft the reasons for its grave findings, by their code."""
        self._check_editable_draft(number)
        return lifecycle.confirm_run(self._hub, number, reasons)

    def discard(self, number: int) -> None:
        """Remove a draft."""
        self._check_editable_draft(number)
        lifecycle.discard_run(self._hub, number)

    def mail(
        self, run: int, payers: Collection[str] | None = None, *, again: bool = False
    ) -> Mailed:
        """Each payer gets their own statement, once, unless `again`.

        Those who chose paper get it only if they are among `payers`.
        """
        building = self.find(run).scope.building
        return mail_statements(self._access._editing(building), run, payers, again=again)

    def recipients(self, run: int) -> dict[str, Recipient]:
        """A run's payers by id, each with their address and the mail of their statement."""
        return recipients(self._hub, self.find(self._whole(run)))

    def _check_editable_draft(self, number: int) -> None:
        run = self._stored(number)
        self._access._editing()
        if not run.is_draft:
            raise HttpError(
                409,
                Text(
                    "run {number} is issued; draft its plan again for a new version",
                    number=str(number),
                ),
            )

    def _plan(self, text: str) -> Plan:
        plan = parse_sent_plan(self._hub, text)
        building, problem = plan.settings.building, plan.document.problem
        problems = [
            problem(("places",), Text("there is no place '{place}'", place=place))
            for place in plan.settings.places or ()
            if not self._access.manages_place(place)
        ]
        if not self._access._sees(building):
            problems.insert(
                0,
                problem(
                    ("building",), Text("there is no building '{building}'", building=building)
                ),
            )
        if problems:
            raise InputError(problems)
        return plan

    def _stored(self, number: int) -> Run:
        try:
            run = lifecycle.find_run(self._hub, number)
        except HubError as error:
            if type(error) is not HubError:
                raise
            raise not_found("run") from None
        if not self._sees(run):
            raise not_found("run")
        return run

    def _whole(self, number: int) -> int:
        self._stored(number)
        if self._occupant:
            raise forbidden(Text("see other payers' figures"))
        return number

    def _check_payer(self, number: int, payer_id: str) -> None:
        payers = self._stored(number).scope.payers
        if payer_id not in payers or self._occupant not in (None, payer_id):
            raise not_found("payer")

    def _sees(self, run: Run) -> bool:
        if self._occupant:
            is_theirs = self._occupant in run.scope.payers and run.number > self._last_former_run
            return is_theirs and not run.is_draft
        if (own := self._access.user.buildings) is None:
            return True
        parts = (place for place in run.scope.places if place not in own)
        return run.scope.building in own and all(map(self._access.manages_place, parts))

    def _shown(self, run: Run) -> Run:
        if not self._occupant:
            return run
        own = lifecycle.payer_of(lifecycle.run_bill(self._hub, run.number), self._occupant)
        flats = tuple(sorted({stay.unit for stay in own.stays}))
        scope = replace(run.scope, places=flats, flats=flats, payers=(own.id,), cancels=())
        return replace(run, scope=scope, total=own.cost, made_by="", issued_by=None)


class InvoiceService:
    """Suppliers' invoices. Managers see those of their buildings. Occupants see none."""

    def __init__(self, access: Access) -> None:
        hub = access._hub.for_customer(access.customer_id)
        if access.user.role == "occupant":
            raise forbidden(Text("see invoices"))
        self._access, self._hub = access, hub

    def all(self, building: str | None = None) -> list[Invoice]:
        """All, or one building's."""
        if building is not None:
            self._access.building(building)
        kept = invoices.list_invoices(self._hub, building)
        if self._access.user.buildings is None:
            return kept
        return [invoice for invoice in kept if self._access.manages_place(invoice.building)]

    def find(self, invoice_id: int) -> Invoice:
        access, invoice = (
            self._access,
            self._hub.store.invoices.find(self._hub.customer, invoice_id),
        )
        if invoice and (access.user.buildings is None or access.manages_place(invoice.building)):
            return invoice
        raise not_found("invoice")

    def document(self, invoice_id: int) -> tuple[str, bytes]:
        """An invoice's file. Its file name and content."""
        if self.find(invoice_id).document_name is None:
            raise not_found("document")
        return invoices.invoice_document(self._hub, invoice_id)

    def add(self, invoice: Invoice, document: bytes | None = None) -> Invoice:
        """Keep an invoice. It comes back with its `id`."""
        hub = self._access._editing()
        if not self._access.manages_place(invoice.building):
            raise not_found("building")
        return invoices.add_invoice(hub, invoice, document, author=self._access.user.name)

    def edit(
        self, invoice_id: int, changes: Mapping[str, Any], document: bytes | None = None
    ) -> Invoice:
        """Change one. `changes` has some of its fields. A `document` replaces the stored one."""
        building = changes.get("building", self.find(invoice_id).building)
        hub = self._access._editing()
        if not self._access.manages_place(building):
            raise not_found("building")
        return invoices.edit_invoice(hub, invoice_id, changes, document)

    def remove(self, invoice_id: int) -> Invoice:
        """Remove one. Runs keep the figures that they took from it."""
        self.find(invoice_id)
        return invoices.remove_invoice(self._access._editing(), invoice_id)


MAX_PLAN_LENGTH = 200_000


def installed_rules(hub: DataFolder) -> dict[str, Rule]:
    """By name. The built-in plugins' come first."""
    answers = hub.plugins.answers("register_rules")
    order = sorted(answers, key=lambda plugin: plugin not in hub.plugins.installed.built_in)
    return {rule.name: rule for plugin in order for rule in answers[plugin]}


class WorkingPlan:
    """A building's plan in progress.

    Only for those who may edit the building. It is judged when it is checked or drafted.
    """

    def __init__(self, access: Access, building: str) -> None:
        self._hub = access._editing(building)
        self._plans = self._hub.store.runs.working_plans(self._hub.customer)
        self._building = building

    @property
    def text(self) -> str | None:
        return self._plans.get(self._building)

    @property
    def rules(self) -> dict[str, Rule]:
        """Those that it may use, by name."""
        return installed_rules(self._hub)

    def keep(self, text: str) -> None:
        if len(text) > MAX_PLAN_LENGTH:
            raise HttpError(
                413,
                Text("a plan is at most {most:,} characters here", most=MAX_PLAN_LENGTH),
                field="plan",
            )
        hub = self._hub
        with hub.transaction():
            runs = hub.store.runs.of(hub.customer, self._building)
            self._plans[self._building] = text
            edits = hub.store.runs.plan_edits(hub.customer)
            edits[self._building] = max((run.number for run in runs), default=0)

    def drop_if_same(self, issued: str) -> None:
        """Its work is done once that plan is issued, unless it has been changed since."""
        with self._hub.transaction():
            if (text := self.text) and plan_settings(text) == plan_settings(issued):
                del self._plans[self._building]


@dataclass(frozen=True, slots=True)
class IssuedStatement:
    """A run that has a statement for the payer. It says nothing of the others."""

    number: int
    building: str
    period: Period
    services: tuple[str, ...]
    currency: str
    version: int
    superseded: bool
    issued_at: int


@dataclass(frozen=True, slots=True)
class Share:
    payer: PayerBill
    # All by service. The parts are those that the payer has a line in, with no other lines.
    names: dict[str, str]
    parts: dict[str, list[Part]]
    # Those on the payer's statement: the building's, and their own.
    figures: dict[str, tuple[Figure, ...]]
    # The keys that were measured in any flat.
    measured: dict[str, set[str]]
    # By when their balance is settled, and how.
    terms: Text | None = None
    blocks: tuple[StatementBlock, ...] = ()
    # From the manager.
    message: str | None = None


def payer_views(access: Access, payer_id: str) -> list[BuildingView]:
    """Their flats on their days, as they see them, in each building that the user sees too."""
    access.holding("occupant", payer_id)
    known = access._hub.store.sites.buildings_with(access._customer, "occupant", payer_id)
    building_views = (access.building(building) for building in known if access._sees(building))
    return [_as_seen_by(payer_id, view) for view in building_views]


def _as_seen_by(payer_id: str, view: BuildingView) -> BuildingView:
    reach = own_flats(view._source.site, view.building, payer_id)
    return BuildingView(
        view._source, view.building, reach, view._numbers, view._derived, view._load_advances
    )


def issued_to(
    access: Access, payer_id: str, places: Collection[str] | None = None
) -> list[IssuedStatement]:
    """The latest period first, and of one period the latest version. No bill is read for it.

    With `places`, only the runs that bill a flat among them.
    """
    access.holding("occupant", payer_id)
    found = [
        IssuedStatement(
            run.number,
            run.scope.building,
            run.scope.period,
            run.scope.services,
            run.currency,
            run.version,
            run.superseded,
            run.issued_at,
        )
        for run in access._hub.store.runs.around_payer(access._customer, payer_id)
        if run.issued_at is not None
        and payer_id in run.scope.payers
        and RunService(access)._sees(run)
        if places is None or any(flat in places for flat in run.scope.flats)
    ]
    return sorted(found, key=lambda run: (run.period.last, run.issued_at, run.number), reverse=True)


def share_of(access: Access, number: int, payer_id: str) -> Share:
    RunService(access)._check_payer(number, payer_id)
    bill = lifecycle.run_bill(RunService(access)._hub, number)
    parts = {
        service.id: [
            replace(part, lines={payer_id: part.lines[payer_id]})
            for part in service.allocation.parts
            if payer_id in part.lines
        ]
        for service in bill.services
    }
    names = {service.id: service.name for service in bill.services}
    figures = {
        service.id: service.allocation.figures + service.allocation.payer_figures.get(payer_id, ())
        for service in bill.services
    }
    devices = [device for payer in bill.payers for device in payer.devices]
    measured = {name: {d.medium for d in devices if name in d.services} for name in names}
    own = lifecycle.payer_of(bill, payer_id)
    terms, blocks = settlement_terms(bill, own), statement_blocks(bill, own)
    return Share(own, names, parts, figures, measured, terms, blocks, bill.message)


def titled_files(access: Access, names: Collection[str]) -> list[tuple[str, Text | str]]:
    """A run's files with their titles, the statements first.

    A draft's are made on demand, so without `names` they are those that the plugins announce.
    """
    plugins = access._hub.plugins
    groups = sorted(plugins.installed.file_titles.items(), key=lambda own: STATEMENTS not in own[1])
    titles: dict[str, Text | str] = {}
    for plugin, own in groups:
        for name, title in own.items():
            if name in names or (not names and plugins.is_working(plugin)):
                titles.setdefault(name, title)
    return [*titles.items(), *((name, name) for name in names if name not in titles)]
