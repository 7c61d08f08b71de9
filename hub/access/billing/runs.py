"""Who may see and make billing runs."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from hub.access.refusals import Refusal, forbidden, not_found
from hub.billing.confirmation import Review, UnconfirmedError
from hub.billing.explanation import Section, explain
from hub.billing.exporting import ExportError
from hub.billing.plan import Plan
from hub.billing.precheck import Check
from hub.billing.versions import Billed
from hub.model.bills import PayerBill
from hub.model.errors import HubError, InputError, censored
from hub.model.language import Language
from hub.model.runs import Run
from hub.model.text import Text
from hub.runtime.billing import runs
from hub.runtime.billing.bills import parse_sent_plan
from hub.runtime.billing.precheck import check_plan
from hub.runtime.billing.statements import payer_statement
from hub.runtime.hub import Hub

if TYPE_CHECKING:
    from hub.access.access import Access


class Runs:
    """A manager has the runs whose every place is theirs, an occupant their part of issued ones."""

    def __init__(self, access: "Access", hub: Hub) -> None:
        self._access, self._hub = access, hub
        self._occupant = access.user.occupant

    def all(self, building: str | None = None) -> list[Run]:
        """Oldest first. For an occupant a run's `total` is their own cost."""
        if building is not None and building not in self._access.buildings():
            raise not_found("building")
        return [self._shown(run) for run in runs.list_runs(self._hub, building) if self._sees(run)]

    def find(self, number: int) -> Run:
        return self._shown(self._stored(number))

    def show(self, number: int) -> Billed:
        """A run with every payer's figures."""
        return runs.load_run(self._hub, self._whole(number))

    def plan(self, number: int) -> str:
        return runs.run_plan(self._hub, self._whole(number))

    def files(self, number: int) -> dict[str, bytes]:
        return runs.run_files(self._hub, self._whole(number))

    def file(self, number: int, name: str) -> bytes:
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
        """Its file name and content."""
        self._check_payer(number, payer_id)
        return payer_statement(self._hub, number, payer_id)

    def explanation(
        self, number: int, payer_id: str, language: str | None = None
    ) -> tuple[PayerBill, Section, Language]:
        """A payer's figures, how they came about, and by default the run's own language."""
        self._check_payer(number, payer_id)
        bill = runs.run_bill(self._hub, number)
        payer = runs.payer_of(bill, payer_id)
        explained = explain(bill, payer, superseded=self._stored(number).superseded)
        return payer, explained, self._hub.language(language or bill.language)

    def check(self, plan_text: str) -> Check:
        hub = self._access._editing()
        try:
            plan = self._plan(plan_text)
        except InputError as error:
            check = Check()
            check.refuse(error)
            return check
        return check_plan(hub, plan)

    def draft(self, plan_text: str, language: str | None = None) -> Billed:
        hub, author = self._access._editing(), self._access.user.name
        return runs.bill_plan(hub, self._plan(plan_text), language=language, author=author)

    def issue(
        self,
        number: int,
        *,
        as_drafted: bool = False,
        strict: bool = False,
        reasons: Mapping[str, str] | None = None,
    ) -> Billed:
        """A draft that has gone stale is refused with 409, unless `as_drafted`.

        With `strict`, so is one with a grave finding whose code has none of the `reasons`.
        """
        self._check_editable_draft(number)
        author, review = self._access.user.name, Review(reasons or {}, strict)
        try:
            return runs.issue_run(
                self._hub, number, as_drafted=as_drafted, author=author, review=review
            )
        except UnconfirmedError as error:
            raise Refusal(409, error.text) from None
        except runs.StaleDraftError as error:
            # The command line keeps a plan under its path, which is no web user's business.
            name = self._hub.store.runs.plan(number)[0]
            cause = censored(error.text, lambda told: told.replace(name, "plan.toml"))
            raise Refusal(409, cause) from None

    def confirm(self, number: int, reasons: Mapping[str, str]) -> Billed:
        """Give a draft the reasons for its grave findings, by their code."""
        self._check_editable_draft(number)
        return runs.confirm_run(self._hub, number, reasons)

    def discard(self, number: int) -> None:
        self._check_editable_draft(number)
        runs.discard_run(self._hub, number)

    def _check_editable_draft(self, number: int) -> None:
        run = self._stored(number)
        self._access._editing()
        if not run.is_draft:
            raise Refusal(409, f"run {number} is issued; draft its plan again for a new version")

    def _plan(self, text: str) -> Plan:
        plan = parse_sent_plan(self._hub, text)
        building, problem = plan.settings.building, plan.document.problem
        problems = [
            problem(("places",), f"there is no place '{place}'")
            for place in plan.settings.places or ()
            if not self._access.manages_place(place)
        ]
        if building not in self._access.buildings():
            problems.insert(0, problem(("building",), f"there is no building '{building}'"))
        if problems:
            raise InputError(problems)
        return plan

    def _stored(self, number: int) -> Run:
        try:
            run = runs.find_run(self._hub, number)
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
            return not run.is_draft and self._occupant in run.scope.payers
        places = (run.scope.building, *run.scope.places)
        return self._access.user.buildings is None or all(map(self._access.manages_place, places))

    def _shown(self, run: Run) -> Run:
        if not self._occupant:
            return run
        own = runs.payer_of(runs.run_bill(self._hub, run.number), self._occupant)
        flats = tuple(sorted({stay.unit for stay in own.stays}))
        scope = replace(run.scope, places=flats, flats=flats, payers=(own.id,), cancels=())
        return replace(run, scope=scope, total=own.cost, made_by="", issued_by=None)
