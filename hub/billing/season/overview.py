"""Where each building stands in billing a period. It reads no bill and no meter's history."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Literal, NamedTuple

from hub.app.data_folder import DataFolder
from hub.billing.delivery.deadlines import Calendar, Deadlines
from hub.billing.next_plan import following_period, lacking_costs, plan_settings
from hub.billing.rules import Rule
from hub.model.deliveries import Objection
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.periods import Period
from hub.model.runs import Run
from hub.model.toml_tables import Settings, day_in, tables_in
from hub.readings.progress import reading_progress
from hub.store.deliveries import DeliveryCount

State = Literal["readings", "invoices", "draft", "issued", "delivered"]
NextStep = Literal["read", "plan", "costs", "draft", "issue", "correct", "deliver", "answer"]


class Deadline(NamedTuple):
    day: date
    kind: Literal["delivery", "answer", "objections", "settlement"]


@dataclass(slots=True)
class HouseSeason:
    """One building in the season."""

    building: str
    name: str
    # Its own billing period, which ends within the season's.
    period: Period
    # The runs that bill it in the season, without superseded ones.
    runs: list[Run] = field(default_factory=list)
    # The other building under which those are kept.
    billed_with: str | None = None
    # The plan in progress, if it is for this season.
    plan: Settings | None = None
    has_costs: bool = False
    # Counters that are read near the period's end, and all. Not counted once it has a run.
    meters: tuple[int, int] | None = None
    invoices: int = 0
    # By issued run, how many payers have their statement.
    delivered: dict[int, int] = field(default_factory=dict)
    open_objections: int = 0
    deadline: Deadline | None = None
    overdue: bool = False

    @property
    def drafts(self) -> list[Run]:
        return [run for run in self.runs if run.is_draft]

    @property
    def issued(self) -> list[Run]:
        return [run for run in self.runs if not run.is_draft]

    @property
    def undelivered(self) -> list[Run]:
        return [r for r in self.issued if self.delivered.get(r.number, 0) < len(r.scope.payers)]

    @property
    def payers(self) -> int:
        return sum(len(run.scope.payers) for run in self.issued)

    @property
    def state(self) -> State:
        if self.drafts:
            return "draft"
        if self.issued:
            return "issued" if self.undelivered else "delivered"
        # Some meters are never read, so a plan with all its costs moves on.
        is_unread = self.meters and self.meters[0] < self.meters[1]
        return "readings" if is_unread and not self.has_costs else "invoices"

    @property
    def next_step(self) -> tuple[NextStep, Run | None] | None:
        if self.open_objections and self.deadline and self.deadline.kind == "answer":
            return "answer", None
        if self.drafts:
            return "issue", self.drafts[0]
        if self.issued and self.plan and "corrects" in self.plan:
            return "draft" if self.has_costs else "costs", None
        if waiting := sorted(self.undelivered, key=lambda run: run.outdated):
            return "correct" if waiting[0].outdated else "deliver", waiting[0]
        if self.issued:
            return ("answer", None) if self.open_objections else None
        if self.state == "readings":
            return "read", None
        return "plan" if self.plan is None else "draft" if self.has_costs else "costs", None

    def as_json(self) -> Json:
        """As `cemhub season show --json` has it."""
        return {
            "building": self.building,
            "name": self.name,
            "from": self.period.first,
            "to": self.period.last,
            "state": self.state,
            "billed_with": self.billed_with,
            "runs": [run.number for run in self.runs],
            "meters_read": self.meters and self.meters[0],
            "meters": self.meters and self.meters[1],
            "invoices": self.invoices,
            "payers": self.payers,
            "delivered": sum(self.delivered.values()),
            "open_objections": self.open_objections,
            "deadline": self.deadline and self.deadline.day,
            "deadline_for": self.deadline and self.deadline.kind,
            "overdue": self.overdue,
            "next_step": step[0] if (step := self.next_step) else None,
        }


def houses_in(
    hub: DataFolder,
    season: Period,
    names: Mapping[str, str],
    runs: list[Run],
    only: str | None = None,
) -> dict[str, HouseSeason]:
    """The buildings with their runs and plans. A period belongs to the season in which it ends."""
    houses = {key: HouseSeason(key, name, season) for key, name in names.items()}
    for run in sorted(runs, key=lambda run: (run.scope.period.last, run.number)):
        scope = run.scope
        if run.superseded or scope.period.last > season.last:
            continue
        for house in (houses[key] for key in {scope.building, *scope.places} if key in houses):
            if scope.period.last in season:
                house.runs.append(run)
                house.period = scope.period
            elif (following := following_period(scope.period)).last in season:
                house.period = following
            else:
                continue
            house.billed_with = None if house.building == scope.building else scope.building
    stored = hub.store.runs.working_plans(hub.customer)
    for key, text in ({only: stored.get(only, "")} if only else stored.read_all()).items():
        if key in houses and (days := period_of(plan := _settings(text))) and days.last in season:
            house = houses[key]
            house.plan, house.period = plan, house.period if house.runs else days
            house.billed_with = house.billed_with if house.runs else None
    return houses


def season_of(
    hub: DataFolder,
    season: Period,
    names: Mapping[str, str],
    sees: Callable[[Run], bool],
    rules: Mapping[str, Rule],
) -> list[HouseSeason]:
    """Call it within a snapshot."""
    store, customer = hub.store, hub.customer
    runs = [run for run in store.runs.of(customer) if sees(run)]
    houses = list(houses_in(hub, season, names, runs).values())
    _count_readings(hub, [house for house in houses if not house.runs])
    invoices = {days: store.invoices.counts(customer, days) for days in {h.period for h in houses}}
    counts: dict[int, list[DeliveryCount]] = {}
    for count in store.deliveries.counts(customer, season.first):
        counts.setdefault(count.last.run, []).append(count)
    failed = store.objections.with_failed_mail(customer)
    unanswered: dict[str, list[Objection]] = {}
    by_number = {run.number: run for run in runs if run.scope.period.last in season}
    for one in store.objections.of(customer):
        if one.run in by_number and (one.answered is None or one.number in failed):
            unanswered.setdefault(by_number[one.run].scope.building, []).append(one)
    plans = store.runs.plans(n for n in counts if n in by_number and not by_number[n].superseded)
    calendar = Calendar(hub, every_building=True)
    for house in houses:
        house.invoices = invoices[house.period].get(house.building, 0)
        if house.plan and tables_in(house.plan, "service"):
            lacking = lacking_costs(house.plan, rules)
            invoiced = any(one.get("invoices") for one in tables_in(house.plan, "service"))
            house.has_costs = not lacking and (house.invoices > 0 or not invoiced)
        for run in house.issued:
            house.delivered[run.number] = sum(one.payers for one in counts.get(run.number, []))
        objections = unanswered.get(house.building, [])
        house.open_objections = len(objections)
        deadlines = calendar.of(house.building, house.period)
        found = [
            *_duties(house, calendar, [(one, by_number[one.run]) for one in objections]),
            *_running_terms(house, deadlines, counts, plans),
        ]
        # Something that the provider has to do comes before a term that merely runs.
        house.deadline = min(
            found, key=lambda one: (one.kind not in ("delivery", "answer"), one), default=None
        )
        house.overdue = house.deadline is not None and house.deadline.day < deadlines.today
    return houses


def period_of(plan: Settings) -> Period | None:
    first, last = day_in(plan, "from"), day_in(plan, "to")
    try:
        return Period(first, last) if first and last else None
    except HubError:
        return None


def _settings(text: str) -> Settings:
    """One broken plan must not take the whole page down."""
    try:
        return plan_settings(text)
    except HubError:
        return {}


def _count_readings(hub: DataFolder, houses: list[HouseSeason]) -> None:
    for day in {house.period.last for house in houses}:
        own = {house.building: house for house in houses if house.period.last == day}
        for key, progress in reading_progress(hub.store, hub.customer, own, day).items():
            own[key].meters = progress.read, progress.total


def _duties(
    house: HouseSeason, calendar: Calendar, objections: list[tuple[Objection, Run]]
) -> Iterator[Deadline]:
    """The provider's deadlines."""
    # A draft of a correction has no term of its own.
    waiting = [*house.undelivered, *(run for run in house.drafts if run.version == 1)]
    for period in [run.scope.period for run in waiting] if house.runs else [house.period]:
        if day := calendar.of(house.building, period).deliver_by:
            yield Deadline(day, "delivery")
    for one, run in objections:
        if day := calendar.of(house.building, run.scope.period).answer_by(one.kind, one.received):
            yield Deadline(day, "answer")


def _running_terms(
    house: HouseSeason,
    deadlines: Deadlines,
    counts: Mapping[int, list[DeliveryCount]],
    plans: Mapping[int, str],
) -> Iterator[Deadline]:
    """Those that have not ended yet, for the payer who got their statement last."""
    for run in house.issued:
        days = (deadlines.delivered(count.last) for count in counts.get(run.number, []))
        if (last := max(filter(None, days), default=None)) is None:
            continue
        if (day := deadlines.raise_by("objection", last)) and day >= deadlines.today:
            yield Deadline(day, "objections")
        text = plans[run.number]
        due = day_in(_settings(text), "due") if "due" in text else None
        if (day := due or deadlines.settle_by(last)) and day >= deadlines.today:
            yield Deadline(day, "settlement")
