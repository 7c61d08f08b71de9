"""Billing runs and their files."""

from datetime import date, datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from hub import EVERY_ROLE, STAFF, Access, Reply
from hub.inputs import Typed

from ..endpoints import FILE, Resource, download
from ..pagination import InBuildings, as_json, page_of
from ..schemas import Ask, Finding, Id, Json, Language, Money, Serial, Shape

resource = Resource("Runs")


class Billing(Shape):
    building: str
    first: date = Field(alias="from")
    last: date = Field(alias="to")
    currency: str


class Run(Billing):
    number: int
    state: Literal["draft", "issued", "superseded"]
    version: int
    places: list[str]
    services: list[str]
    total: Money
    """For an occupant, their own cost."""
    made_by: str
    made_at: datetime
    issued_by: str | None
    issued_at: datetime | None
    erased_at: datetime | None


class ServiceTotal(Shape):
    total: Money
    payers: dict[str, Money]


class Contribution(Shape):
    prescribed: Money
    paid: Money
    owed: Money


class VatLine(Shape):
    percent: float | None
    """Null, as are the base and the tax, where the rate is not known."""
    base: Money | None
    tax: Money | None
    gross: Money


class Settlement(Shape):
    cost: Money
    advances: Money
    balance: Money
    """Above zero it is refunded; below zero it is owed."""
    earlier_balance: Money | None = None
    """Only where the run corrects an issued statement: that statement's balance."""
    kept_balance: Money | None = None
    """Only where some services of that statement stay in force: their part of its balance."""
    difference: Money | None = None
    """The balance and any kept one less the earlier one, which is what remains to be settled."""
    lump_sum: Money | None = None
    """The part of `advances` that was paid with no service."""
    prescribed: Money | None = None
    unpaid: Money | None = None
    """Prescribed less paid advances. It is within the balance."""
    contributions: dict[str, Contribution] | None = None
    """They are no part of the balance."""
    vat: dict[str, VatLine] | None = None
    """By service, for a payer with a company or tax number."""
    new_advances: dict[str, Money] | None = None
    """The proposed monthly advances, by service."""


class PayerTotal(Settlement):
    estimated: bool = False


class Difference(Shape):
    payer: str
    service: str
    cost_before: Money
    cost_after: Money
    advances_before: Money
    advances_after: Money
    balance_change: Money


class Cause(Shape):
    code: str
    """That of some grave findings."""
    title: str
    subjects: list[str]
    payers: dict[str, Money]
    """What those whom it concerns are charged for the services that it bears on."""
    remedy: str | None
    reason: str | None
    """Why the run was issued in spite of it."""


class Bill(Billing):
    run: Run
    services: dict[str, ServiceTotal]
    payers: dict[str, PayerTotal]
    warnings: list[Finding]
    causes: list[Cause]
    files: list[str]
    replaces: list[int]
    differences: list[Difference]
    message: str | None = None
    new_advances_from: date | None = None
    new_advances_reason: str | None = None


class Working(Shape):
    text: str
    values: dict[str, Any]


class Section(Shape):
    title: str
    steps: list[Working]
    sections: "list[Section]"
    notes: list[str]


class Explanation(Settlement):
    payer: str
    services: dict[str, Money]
    explanation: Section


class PlanCheck(Shape):
    ok: bool
    refusals: list[Finding]
    warnings: list[Finding]
    causes: list[Cause]


class RunFile(Shape):
    name: str
    size: int


class RunFiles(Shape):
    items: list[RunFile]


class Plan(Typed):
    plan: str
    """The text of a billing plan, in TOML. It can name no file."""


class OneRun(Ask):
    run: Serial


class OneFile(OneRun):
    file: Id


class OnePayer(OneRun):
    payer: Id


class Explained(OnePayer):
    language: Language | None = None
    """By default the run's own."""


class Issuing(OneRun):
    as_drafted: bool = False
    """Issue the draft's figures even if the data or the plan have changed since."""
    strict: bool = False
    """Refuse with 409 while a grave finding has no reason."""


class Reasons(Typed):
    reasons: dict[str, Annotated[str, Field(min_length=1, max_length=1000)]]
    """Why the run is right in spite of its grave findings, by their code."""


@resource.on("GET /runs", EVERY_ROLE, page_of(Run), cost=2)
def list_runs(access: Access, ask: InBuildings) -> Json:
    """The runs, oldest first. An occupant gets the issued ones in which they pay."""
    found = ((("", "", run.number), run) for run in access.runs.all(ask.building))
    return ask.page(found, as_json)


@resource.on("GET /runs/{run}", EVERY_ROLE, Run)
def get_run(access: Access, ask: OneRun) -> Json:
    """One run, without its payers."""
    return access.runs.find(ask.run).as_json()


@resource.on("GET /runs/{run}/bill", STAFF, Bill, heavy=True, cost=5)
def get_bill(access: Access, ask: OneRun) -> Json:
    """Every payer's figures, and what changed since the version before."""
    return access.runs.show(ask.run).as_json()


@resource.on("GET /runs/{run}/plan", STAFF, "text/plain")
def get_plan(access: Access, ask: OneRun) -> Reply:
    """The plan as it was billed."""
    return Reply(access.runs.plan(ask.run).encode(), "text/plain; charset=utf-8")


@resource.on("GET /runs/{run}/files", STAFF, RunFiles, heavy=True, cost=10)
def list_run_files(access: Access, ask: OneRun) -> Json:
    """The run's files. A draft's are made on each call."""
    files = sorted(access.runs.files(ask.run).items())
    return {"items": [{"name": name, "size": len(content)} for name, content in files]}


@resource.on("GET /runs/{run}/files/{file}", STAFF, FILE, heavy=True, cost=10)
def download_run_file(access: Access, ask: OneFile) -> Reply:
    """One of the run's files."""
    return download(ask.file, access.runs.file(ask.run, ask.file))


@resource.on("GET /runs/{run}/payers/{payer}", EVERY_ROLE, Explanation, heavy=True, cost=5)
def explain_payer(access: Access, ask: Explained) -> Json:
    """A payer's figures, and the steps that lead to them."""
    return access.runs.explanation(ask.run, ask.payer, ask.language).as_json()


@resource.on("GET /runs/{run}/payers/{payer}/statement", EVERY_ROLE, FILE, heavy=True, cost=5)
def download_statement(access: Access, ask: OnePayer) -> Reply:
    """A payer's statement."""
    return download(*access.runs.statement(ask.run, ask.payer))


@resource.on("POST /plan-checks", STAFF, PlanCheck, heavy=True, cost=20)
def check_plan(access: Access, body: Plan) -> Json:
    """All that billing a plan would refuse or warn of. Nothing is stored."""
    return access.runs.check(body.plan).as_json()


@resource.on("POST /runs", STAFF, Bill, status=201, heavy=True, cost=20)
def draft_run(access: Access, body: Plan) -> Json:
    """Bill a plan as a draft, in place of its older drafts."""
    return access.runs.draft(body.plan).as_json()


@resource.on("POST /runs/{run}/issue", STAFF, Bill, heavy=True, cost=20)
def issue_run(access: Access, ask: Issuing) -> Json:
    """Issue a draft. One whose data has changed since is refused with 409."""
    return access.runs.issue(ask.run, as_drafted=ask.as_drafted, strict=ask.strict).as_json()


@resource.on("PUT /runs/{run}/confirmations", STAFF, Bill, heavy=True, cost=5)
def confirm_findings(access: Access, ask: OneRun, body: Reasons) -> Json:
    """Confirm a draft's grave findings, in place of any earlier reasons. The run keeps them."""
    return access.runs.confirm(ask.run, body.reasons).as_json()


@resource.on("DELETE /runs/{run}", STAFF, None, heavy=True)
def discard_run(access: Access, ask: OneRun) -> None:
    """Discard a draft."""
    access.runs.discard(ask.run)
