"""One table of the issued results of all houses, in columns that the user picks."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from hub.auth.access import Access
from hub.auth.errors import forbidden, not_found
from hub.billing.rounding import NO_MONEY, money_sum
from hub.billing.runs import snapshot
from hub.billing.runs.corrected import joint_recipients
from hub.billing.runs.versions import later_versions
from hub.billing.service import RunService
from hub.model.bills import Bill, Contribution, PayerBill, Stay
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.periods import Period
from hub.model.places import Occupant
from hub.model.runs import Run, in_force
from hub.model.suggestions import suggestion
from hub.model.text import Fact, Text
from hub.web.ui.tables import Column, Table

MAX_COLUMNS = 100
MAX_LAYOUTS = 50
MAX_NAME_LENGTH = 60
DEFAULT_COLUMNS = (
    "building",
    "unit",
    "payer",
    "name",
    "variable_symbol",
    "cost",
    "advances",
    "balance",
)

_STATE = "core.export_layouts"

Value = str | Decimal | date | None


class _Settlement(NamedTuple):
    """A payer's part in one run, and those of its services and contributions that count."""

    run: Run
    bill: Bill
    payer: PayerBill
    services: frozenset[str]
    contributions: list[Contribution]


@dataclass(slots=True)
class _Result:
    """One payer's settlements, the oldest first."""

    building: str
    settlements: list[_Settlement] = field(default_factory=list)
    # As they are stored now: a refund must go to today's account.
    occupant: Occupant | None = None

    @property
    def last(self) -> _Settlement:
        return self.settlements[-1]

    @property
    def stays(self) -> list[Stay]:
        return [s for one in self.settlements for s in one.payer.stays or one.payer.former_stays]

    def by_service(self, figure: str, service: str | None = None) -> Decimal:
        """The sum of a payer's `costs` or `advances`, for one service or for all."""
        return money_sum(
            amount
            for one in self.settlements
            for key, amount in getattr(one.payer, figure).items()
            if key in one.services and service in (None, key)
        )

    @property
    def lump_sum(self) -> Decimal:
        return money_sum(one.payer.lump_sum for one in self.settlements)

    @property
    def advanced(self) -> Decimal:
        return self.by_service("advances") + self.lump_sum

    @property
    def balance(self) -> Decimal:
        return self.advanced - self.by_service("costs")

    @property
    def contributions(self) -> list[Contribution]:
        return [own for one in self.settlements for own in one.contributions]

    def new_advance(self, service: str | None = None) -> Decimal | None:
        """Each service's latest proposal."""
        latest = {key: one.run for one in self.settlements for key in one.services}
        own = [
            amount
            for one in self.settlements
            for key, amount in one.payer.new_advances.items()
            if latest.get(key) is one.run and service in (None, key)
        ]
        return money_sum(own) if own else None

    def detail(self, name: str) -> str | None:
        return getattr(self.occupant, name) if self.occupant else None

    @property
    def variable_symbol(self) -> str | None:
        """Their own, or else their unit's external id, if a bank accepts it."""
        usable = filter(None, (one.payer.unit_symbol for one in reversed(self.settlements)))
        return self.detail("variable_symbol") or next(usable, None)


def _listed(names: Iterable[str | None]) -> str | None:
    return ", ".join(dict.fromkeys(filter(None, names))) or None


def _new_advance_from(result: _Result) -> date | None:
    days = [one.bill.new_advances_from for one in result.settlements if one.payer.new_advances]
    return days[-1] if days else None


_COLUMNS: dict[str, tuple[Text, Callable[[_Result], Value]]] = {
    "building": (Text("Building ID"), lambda r: r.building),
    "building_name": (
        Text("Building"),
        lambda r: r.last.payer.building_name or r.last.bill.building_name,
    ),
    "unit": (Text("Unit ID"), lambda r: _listed(stay.unit for stay in r.stays)),
    "unit_name": (Text("Unit"), lambda r: _listed(stay.unit_name for stay in r.stays)),
    "external_id": (Text("External ID"), lambda r: _listed(s.external_id for s in r.stays)),
    "payer": (Text("Payer ID"), lambda r: r.last.payer.id),
    "name": (Text("Payer"), lambda r: r.last.payer.name),
    "address": (Text("Postal address"), lambda r: r.detail("address")),
    "email": (Text("E-mail"), lambda r: r.detail("email")),
    "company_number": (Text("Company number"), lambda r: r.detail("company_number")),
    "tax_number": (Text("Tax number"), lambda r: r.detail("tax_number")),
    "variable_symbol": (Text("Variable symbol"), lambda r: r.variable_symbol),
    "bank_account": (Text("Bank account"), lambda r: r.detail("bank_account")),
    "from": (Text("From"), lambda r: min((stay.days.first for stay in r.stays), default=None)),
    "to": (Text("To"), lambda r: max((stay.days.last for stay in r.stays), default=None)),
    "runs": (Text("Run numbers"), lambda r: _listed(str(s.run.number) for s in r.settlements)),
    "issued": (Text("Date of issue"), lambda r: max(s.bill.issued_on for s in r.settlements)),
    "currency": (Text("Currency"), lambda r: r.last.bill.currency),
    "cost": (Text("Costs"), lambda r: r.by_service("costs")),
    "advances": (Text("Advances paid"), lambda r: r.advanced),
    "lump_sum": (Text("Advances paid as one sum"), lambda r: r.lump_sum),
    "balance": (Text("Refund (+) or arrears (−)"), lambda r: r.balance),
    "refund": (Text("Refund"), lambda r: max(r.balance, NO_MONEY)),
    "arrears": (Text("Arrears"), lambda r: max(NO_MONEY, -r.balance)),
    "contributions_prescribed": (
        Text("Contributions prescribed"),
        lambda r: money_sum(one.prescribed for one in r.contributions),
    ),
    "contributions_paid": (
        Text("Contributions paid"),
        lambda r: money_sum(one.paid for one in r.contributions),
    ),
    "contributions_owed": (
        Text("Contributions owed"),
        lambda r: money_sum(one.owed for one in r.contributions),
    ),
    "new_advance": (Text("New monthly advance"), _Result.new_advance),
    "new_advance_from": (Text("New advance from"), _new_advance_from),
}
# Asked for as `cost:heating`, or as `cost:*` for a column for each service.
_SERVICE_COLUMNS: dict[str, Callable[[_Result, str], Value]] = {
    "cost": lambda r, service: r.by_service("costs", service),
    "advances": lambda r, service: r.by_service("advances", service),
    "balance": lambda r, key: r.by_service("advances", key) - r.by_service("costs", key),
    "new_advance": _Result.new_advance,
}
EACH_SERVICE = "*"


def column_title(name: str) -> Text:
    figure, _, service = name.partition(":")
    if not service:
        return _COLUMNS[name][0]
    which = Text("each service") if service == EACH_SERVICE else service
    return Text("{figure}: {service}", figure=_COLUMNS[figure][0], service=which)


def column_names(services: Iterable[str]) -> list[str]:
    """All that can be picked."""
    own = (EACH_SERVICE, *services)
    return [*_COLUMNS, *(f"{figure}:{service}" for figure in _SERVICE_COLUMNS for service in own)]


def _check(columns: Sequence[str]) -> None:
    if not 0 < len(columns) <= MAX_COLUMNS:
        raise HubError(Text("pick 1 to {most} columns", most=MAX_COLUMNS), field="columns")
    for name in columns:
        figure, _, service = name.partition(":")
        is_of_service = figure in _SERVICE_COLUMNS and 0 < len(service) <= 200
        if name not in _COLUMNS and not (is_of_service and service.isprintable()):
            hint = suggestion(name, column_names(()))
            cause = Text("there is no column '{name}'{hint}", name=name, hint=hint)
            raise HubError(cause, field="columns")


@dataclass(frozen=True, slots=True)
class ResultsExport:
    """The issued results: a row for each payer."""

    columns: list[str]
    rows: list[list[Value]]
    # The buildings that have no issued run in the period, by id.
    missing: list[str]

    def as_json(self) -> Json:
        """As `cemhub results export --json` prints it."""
        rows = [[f"{v:.2f}" if isinstance(v, Decimal) else v for v in row] for row in self.rows]
        named = [dict(zip(self.columns, row, strict=True)) for row in rows]
        return {"columns": self.columns, "rows": named, "missing": self.missing}

    @property
    def table(self) -> Table:
        def column(at: int, title: Fact) -> Column:
            is_money = any(isinstance(row[at], Decimal) for row in self.rows)
            return Column(title, is_money, 2 if is_money else None)

        columns = [column(at, column_title(name)) for at, name in enumerate(self.columns)]
        empty = Text("No issued run ends in this period.")
        return Table("results", Text("Results"), columns, self.rows, empty=empty, page_size=20)


class ResultsService:
    """The export of issued results, and the customer's saved layouts of it. It is for staff."""

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see other payers' figures"))
        self._access, self._store = access, access._hub.store

    def layouts(self) -> dict[str, list[str]]:
        """The saved lists of columns, by name."""
        return dict(self._access.customer_state(_STATE))

    def layout(self, name: str) -> list[str]:
        if (columns := self.layouts().get(name)) is None:
            raise not_found("layout")
        return columns

    def save_layout(self, name: str, columns: Sequence[str]) -> None:
        """Keep columns under a name, in place of any that it had."""
        hub, name = self._access._editing(), name.strip()
        _check(columns)
        if not (0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
            cause = Text("a name is one line of 1 to {most} characters", most=MAX_NAME_LENGTH)
            raise HubError(cause, field="name")
        with hub.transaction():
            if len({*self.layouts(), name}) > MAX_LAYOUTS:
                cause = Text("at most {most} layouts are kept; delete one", most=MAX_LAYOUTS)
                raise HubError(cause, field="name")
            self._access.customer_state(_STATE)[name] = list(dict.fromkeys(columns))

    def remove_layout(self, name: str) -> None:
        """Forget a saved layout."""
        with self._access._editing().transaction():
            self.layout(name)
            del self._access.customer_state(_STATE)[name]

    def services(self) -> list[str]:
        """The ids that issued runs have used."""
        runs = RunService(self._access).all()
        return sorted({one for run in runs if run.state == "issued" for one in run.scope.services})

    def export(
        self, period: Period, columns: Sequence[str] = (), layout: str | None = None
    ) -> ResultsExport:
        """What is in force of the runs that end in a period, in `columns` or a saved `layout`."""
        if columns and layout:
            raise HubError(Text("give either columns or a saved layout"), field="columns")
        columns = self.layout(layout) if layout else columns or DEFAULT_COLUMNS
        _check(columns)
        with self._store.snapshot():
            results = list(self._results(period))
            billed = {result.building for result in results}
            missing = [one for one in self._access.buildings() if one not in billed]
        services = sorted({key for r in results for one in r.settlements for key in one.services})
        names: dict[str, None] = {}
        for name in columns:
            figure, _, service = name.partition(":")
            each = [f"{figure}:{one}" for one in services] if service == EACH_SERVICE else [name]
            names |= dict.fromkeys(each)
        rows = [[_value(result, name) for name in names] for result in results]
        return ResultsExport(list(names), rows, missing)

    def csv(self, results: ResultsExport, language: str) -> bytes:
        """An export as a file that a spreadsheet of that language opens."""
        return results.table.csv(self._access.language(language))

    def _results(self, period: Period) -> Iterator[_Result]:
        customer, runs = self._access._customer, RunService(self._access)
        by_building: dict[str, list[Run]] = {}
        # Also a run that the user does not see can replace a part of one that they do.
        for run in self._store.runs.of(customer):
            by_building.setdefault(run.scope.building, []).append(run)
        found: dict[tuple[str, str, str], _Result] = {}
        for building in sorted(by_building):
            standing: dict[Run, set[str]] = {}
            for item, run in in_force(by_building[building]).items():
                if item.period.last in period:
                    standing.setdefault(run, set()).add(item.service)
            seen = sorted(
                filter(runs._sees, standing), key=lambda r: (r.scope.period.last, r.number)
            )
            bills = {run: snapshot.of_run(self._store.runs, run.number) for run in seen}
            for run, bill in bills.items():
                elsewhere = _contributions_elsewhere(run, bills)
                later = [bills[r] for r in later_versions(by_building[building], run) if r in bills]
                joined = joint_recipients(max(later, key=lambda one: one.version, default=bill))
                for payer in bill.payers:
                    home, recipient = payer.building or building, joined.get(payer.id, payer.id)
                    result = found.setdefault((home, recipient, bill.currency), _Result(home))
                    stays = payer.stays or payer.former_stays
                    units = {stay.unit for stay in stays} or {*run.scope.flats}
                    own = [
                        c for c in payer.contributions if units.isdisjoint(elsewhere.get(c.id, ()))
                    ]
                    result.settlements.append(
                        _Settlement(run, bill, payer, frozenset(standing[run]), own)
                    )
        people = self._store.sites.occupants_by_id(customer, {key[1] for key in found})
        former = self._store.sites.former_ids.last_runs(customer, people)
        for result in sorted(found.values(), key=lambda result: result.building):
            rows, last = people.get(result.last.payer.id), result.last
            # Somebody else may have the id by now, and must not get the refund.
            if rows and last.run.number > former.get(last.payer.id, 0):
                result.occupant = rows[-1]
            yield result


def _contributions_elsewhere(run: Run, bills: Mapping[Run, Bill]) -> dict[str, set[str]]:
    """By contribution, the flats for which another run counts it in this one's place.

    Runs for the same days each show it, maybe under different payers. The longest counts, and of
    those the newest.
    """
    days, flats = run.scope.period, dict[str, set[str]]()
    for other, bill in bills.items():
        outranks = (len(bill.period), other.number) > (len(days), run.number)
        if outranks and bill.period.clipped(days.first, days.last):
            for key in {one.id for payer in bill.payers for one in payer.contributions}:
                flats.setdefault(key, set()).update(other.scope.flats)
    return flats


def _value(result: _Result, name: str) -> Value:
    figure, _, service = name.partition(":")
    return _SERVICE_COLUMNS[figure](result, service) if service else _COLUMNS[name][1](result)
