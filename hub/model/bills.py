"""The result of a billing run: all that any statement or export shows.

Issued runs store these classes by name: give a new field a default, and rename nothing.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from hub.model.periods import ONE_DAY, Period, next_month
from hub.model.places import AdvanceKind
from hub.model.text import Fact, Finding, Text

PartKind = Literal["shared", "direct", "basic", "consumption", "losses"]
Refund = Literal["transfer", "offset", "cash"]


@dataclass(frozen=True, slots=True)
class Figure:
    """A labelled value that a rule wants on the statement."""

    # These are printed in this order.
    label: Text
    value: Fact
    unit: str = ""


@dataclass(frozen=True, slots=True)
class Line:
    """One payer's share of one part. `steps` say how it came about, in order."""

    # In the part's unit.
    units: Fraction
    # The share before rounding.
    exact: Fraction
    # Each is a sentence that a calculator can check.
    steps: tuple[Text, ...] = ()
    # Why the amount is not simply units x the part's price, such as a limit or a penalty.
    remark: Text | None = None
    # Whether an estimated reading or an average stands in for a measurement.
    estimated: bool = False
    # Set by the run's last step, which rounds.
    amount: Decimal = Decimal(0)


@dataclass(frozen=True, slots=True)
class Part:
    """A piece of a service's cost that goes by one key. Its lines are by payer."""

    # What sort of part it is, for reports that sum by sort.
    kind: PartKind
    # These are printed on statements.
    name: Text
    key: str
    unit: str
    # Exact.
    cost: Fraction
    # By payer.
    lines: Mapping[str, Line]
    # What one unit costs the payers who have no remark; None where nobody has any units.
    price: Fraction | None
    # For exporters: why that is not the price on the supplier's invoice, if it is not.
    price_note: Text | None = None

    @property
    def units(self) -> Fraction:
        """The sum of its lines' units."""
        return sum((line.units for line in self.lines.values()), Fraction(0))


@dataclass(frozen=True, slots=True)
class Chart:
    """Figures in one unit, drawn as bars. A figure whose value is not a number gets no bar."""

    # Above it.
    title: Text
    # In order.
    bars: tuple[Figure, ...]
    # Below it.
    caption: Text | None = None


@dataclass(frozen=True, slots=True)
class Allocation:
    """A service's cost, split exactly."""

    # Their costs add up to the service's.
    parts: tuple[Part, ...]
    # For the whole building, and for single payers by their id.
    figures: tuple[Figure, ...] = ()
    # By payer.
    payer_figures: Mapping[str, tuple[Figure, ...]] = field(default_factory=dict)
    # The law and the choices applied, to be printed on every statement.
    notes: tuple[Text, ...] = ()
    # By payer.
    charts: Mapping[str, tuple[Chart, ...]] = field(default_factory=dict)
    # What the law wants every payer told. Each is printed once, whichever services carry it.
    notices: tuple[Figure, ...] = ()
    # Stays whose chargeable area the rule worked out, to be shown in place of the stored one.
    restated: tuple["Stay", ...] = ()

    @classmethod
    def joined(cls, stages: Sequence["Allocation"]) -> "Allocation":
        """Several stages' allocations as one."""
        payer_figures: dict[str, tuple[Figure, ...]] = {}
        charts: dict[str, tuple[Chart, ...]] = {}
        for stage in stages:
            for payer, figures in stage.payer_figures.items():
                payer_figures[payer] = payer_figures.get(payer, ()) + figures
            for payer, own in stage.charts.items():
                charts[payer] = charts.get(payer, ()) + own
        return cls(
            tuple(part for stage in stages for part in stage.parts),
            tuple(dict.fromkeys(figure for stage in stages for figure in stage.figures)),
            payer_figures,
            tuple(dict.fromkeys(note for stage in stages for note in stage.notes)),
            charts,
            tuple(dict.fromkeys(notice for stage in stages for notice in stage.notices)),
            tuple(stay for stage in stages for stay in stage.restated),
        )


@dataclass(frozen=True, slots=True)
class ServiceBill:
    """One service in a bill."""

    # Both are as in the plan.
    id: str
    name: str
    # The key that it measured first, if any.
    medium: str | None
    # From the supplier's invoice. A direct price has no cost that is being split.
    cost: Decimal | None
    # Both are as invoiced.
    quantity: Decimal | None
    unit: str | None
    # The exact split.
    allocation: Allocation
    # By payer. They add up to `total`, and a payer's lines add up to their amount.
    amounts: Mapping[str, Decimal]
    # A correction took it out of the plan. It stays, at no cost, to settle its advances.
    cancelled: bool = False

    @property
    def total(self) -> Decimal:
        """What all payers are charged."""
        return sum(self.amounts.values(), Decimal("0.00"))


@dataclass(frozen=True, slots=True)
class Stay:
    """Days on which a payer has a unit, and nothing about either changes."""

    # Both are ids.
    payer: str
    unit: str
    # Within the bill's period.
    days: Period
    # These hold on all those days.
    unit_name: str
    external_id: str | None
    area: Decimal | None
    chargeable_area: Decimal | None
    persons: Decimal | None
    # They were an earlier owner's days, and the buyer pays for them.
    taken_over: bool = False


@dataclass(frozen=True, slots=True)
class DeviceUse:
    """What one meter, or one room's thermometers, measured while a payer had the unit.

    `converted` = `indicated` x `factor`, and `counted` = `converted` x `coefficient`. For a room
    `indicated` is its degree-days, `factor` its volume and `counted` its weighted degree-days.
    """

    # These describe the device.
    meter: str
    serial: str | None
    model: str | None
    medium: str
    place_name: str
    unit: str
    # The payer's days with it.
    days: Period
    # These are the readings at the ends of those days, where it has any.
    first_time: datetime | None
    first_value: Decimal | None
    last_time: datetime | None
    last_value: Decimal | None
    # These are the working: indicated x factor = converted, x coefficient = counted.
    indicated: Fraction
    factor: Fraction
    converted: Fraction
    coefficient: Fraction
    counted: Fraction
    # Whether it rests on an estimate.
    estimated: bool
    # The ids of the services that were split by it.
    services: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Contribution:
    """A payer's dues in the period that are no service, such as those to the repair fund."""

    # Both are as in the plan.
    id: str
    name: str
    # Both are sums of the advances under that id.
    prescribed: Decimal
    paid: Decimal

    @property
    def owed(self) -> Decimal:
        """Below zero, more was paid than prescribed."""
        return self.prescribed - self.paid


@dataclass(frozen=True, slots=True)
class VatLine:
    """The VAT within a payer's cost of one service: `base` + `tax` = `gross`."""

    # Its id.
    service: str
    # The payer's cost.
    gross: Decimal
    # These are None where the rate is not known.
    percent: Decimal | None
    base: Decimal | None
    tax: Decimal | None


@dataclass(frozen=True, slots=True)
class UnitShare:
    """One unit's part of a statement that covers several."""

    # These are ids. There is more than one unit if the occupant moved.
    occupant: str
    units: tuple[str, ...]
    # The units' names.
    name: str
    # By service, for those that it shares. The units' amounts add up to the payer's.
    costs: Mapping[str, Decimal]

    @property
    def cost(self) -> Decimal:
        """The sum of `costs`."""
        return sum(self.costs.values(), Decimal("0.00"))


@dataclass(frozen=True, slots=True)
class PayerBill:
    """One payer in a bill."""

    # An occupant's id, or `UNIT:owner`.
    id: str
    # None for the owner, who pays for the days on which a unit stood empty.
    name: str | None
    # Both are from the table `occupants`.
    email: str | None
    address: str | None
    # Empty for someone who paid advances in the period but lived here only before or after it,
    # or whom a correction took out.
    stays: tuple[Stay, ...]
    # What measured for them.
    devices: tuple[DeviceUse, ...]
    # Both by service, with an entry for each.
    costs: Mapping[str, Decimal]
    advances: Mapping[str, Decimal]
    _: KW_ONLY
    # These are set where the payer's last flat is not in the bill's own building.
    building: str | None = None
    building_name: str | None = None
    building_address: str | None = None
    # These are from the table `occupants`.
    company_number: str | None = None
    tax_number: str | None = None
    bank_account: str | None = None
    variable_symbol: str | None = None
    # Each unit's part, where other occupants are `billed_with` this one.
    unit_shares: tuple[UnitShare, ...] = ()
    # For someone with no stay: those in the version before, if a correction took them out of the
    # bill, or the days of ownership for which they owe only contributions.
    former_stays: tuple[Stay, ...] = ()
    # By the medium of their devices: their use against the house's average.
    comparisons: Mapping[str, Text] = field(default_factory=dict)
    # For exporters: by when their balance is settled, and how. None if nothing is left to settle.
    terms: Text | None = None
    # For exporters: a name for their file, with no suffix. It is plain ASCII, and no other has it.
    file_stem: str = ""
    # Paid advances with no service, as far as this bill settles them.
    lump_sum: Decimal = Decimal("0.00")
    # What they were to pay in advances. None if nothing is on record.
    prescribed: Decimal | None = None
    # They are no part of the balance.
    contributions: tuple[Contribution, ...] = ()
    # For a payer with a company or tax number.
    vat: tuple[VatLine, ...] = ()
    # The proposed monthly advances, by service.
    new_advances: Mapping[str, Decimal] = field(default_factory=dict)
    # For exporters: what their statement shows after the services' balance, in order.
    blocks: tuple["StatementBlock", ...] = ()

    @property
    def cost(self) -> Decimal:
        """The sum of `costs`."""
        return sum(self.costs.values(), Decimal("0.00"))

    @property
    def advanced(self) -> Decimal:
        """The sum of `advances` and `lump_sum`."""
        return sum(self.advances.values(), self.lump_sum)

    @property
    def unit_symbol(self) -> str | None:
        """Their last unit's `external_id`, if a bank accepts it as a variable symbol."""
        # On a joint statement the payer's own unit goes before their garage.
        others = {unit for share in self.unit_shares[1:] for unit in share.units}
        stays = sorted(self.stays or self.former_stays, key=lambda stay: stay.unit not in others)
        ids = (stay.external_id for stay in reversed(stays))
        return next((found for found in ids if found and re.fullmatch("[0-9]{1,10}", found)), None)

    @property
    def unpaid(self) -> Decimal | None:
        """Prescribed less paid advances. It is within the balance, and no debt beside it."""
        return None if self.prescribed is None else self.prescribed - self.advanced

    @property
    def balance(self) -> Decimal:
        """Above zero it is refunded; below zero it is owed."""
        return self.advanced - self.cost


@dataclass(frozen=True, slots=True)
class StatementBlock:
    """A titled table of a statement. Each row is a label and then its figures."""

    # Above it.
    title: Text
    # A heading for each cell of a row.
    columns: tuple[Text, ...]
    # A `Decimal` among the cells is money.
    rows: tuple[tuple["Fact | None", ...], ...]
    # A last row, which is set apart.
    total: tuple["Fact | None", ...] | None = None
    # Beneath it.
    notes: tuple[Text, ...] = ()


@dataclass(frozen=True, slots=True)
class LumpSum:
    """How an advance with no service is divided between a bill and the others in force."""

    occupant: str
    day: date
    kind: AdvanceKind
    # What this bill settles.
    amount: Decimal
    elsewhere: Decimal
    # The id on the statement that has it.
    payer: str = ""


@dataclass(frozen=True, slots=True)
class NewAdvances:
    """The terms on which a bill proposes monthly advances."""

    # The expected change of costs in per cent, by service.
    changes: Mapping[str, Decimal]
    # Each is rounded up to a multiple of it.
    round_to: Decimal
    # The manager's.
    reason: str | None
    # The first day that the plan asks for.
    wished_from: date | None


@dataclass(frozen=True, slots=True)
class Provider:
    """The landlord or owners' association that issues the statements."""

    # These are from the plan's `[provider]`.
    name: str | None = None
    address: str | None = None
    contact: str | None = None
    account: str | None = None
    # How refunds are paid.
    refund: Refund = "transfer"


@dataclass(frozen=True, slots=True)
class InvoiceShare:
    """A supplier's invoice that touches the period, and how much of it the run allocates."""

    # These are as on the invoice.
    service: str
    supplier: str
    number: str
    days: Period
    amount: Decimal
    currency: str
    quantity: Decimal | None
    unit: str | None
    # None where the plan gives the service's cost itself.
    allocated: Decimal | None


@dataclass(frozen=True, slots=True)
class Closing:
    """The reading on which a counter closed the period, and on which the next one opens."""

    meter: str
    # An instant.
    time: int
    value: Decimal
    estimated: bool = False
    # What has been billed beyond that value, by an estimate that was too high.
    excess: Decimal = Decimal(0)


@dataclass(frozen=True, slots=True)
class Credit:
    """Use that a payer was billed for too early, and that comes off their next bill."""

    payer: str
    flat: str
    key: str
    amount: Fraction
    unit: str


@dataclass(frozen=True, slots=True)
class Carryover:
    """What passes from one period to the next."""

    readings: tuple[Closing, ...] = ()
    credits: tuple[Credit, ...] = ()


@dataclass(frozen=True, slots=True)
class Bill:
    """One plan's result, with all that its statements show."""

    # These are the building's.
    building: str
    building_name: str
    address: str | None
    external_id: str | None
    # These come from the plan.
    period: Period
    currency: str
    language: str
    issued_on: date
    provider: Provider
    # In the plan's order.
    services: tuple[ServiceBill, ...]
    # Everyone who had a flat or paid an advance.
    payers: tuple[PayerBill, ...]
    # The building's main meters, which no payer has.
    main_meters: tuple[DeviceUse, ...]
    # What a person should look at before it is issued. An exporter gets them grouped under their
    # `title`, the grave ones first.
    warnings: tuple[Finding, ...]
    # The suppliers' invoices that touch the period.
    invoices: tuple[InvoiceShare, ...] = ()
    # Its files must say that it is not issued.
    draft: bool = False
    # Above 1 it replaces statements that were issued before.
    version: int = 1
    # The day by which balances are settled, where the plan sets one.
    due: date | None = None
    # What it took over from the period before, and what it hands over to the next.
    brought_forward: Carryover = Carryover()
    carried_forward: Carryover = Carryover()
    # Why it was issued in spite of its grave findings, by their code.
    confirmations: Mapping[str, str] = field(default_factory=dict)
    # For exporters: `due`, or else the law's term in a few words.
    due_term: "Fact | None" = None
    # From the manager, for every statement.
    message: str | None = None
    lump_sums: tuple[LumpSum, ...] = ()
    # Set where the plan proposes them.
    new_advances: NewAdvances | None = None

    @property
    def new_advances_from(self) -> date | None:
        """The first day of the proposed advances: never before the month after the issue."""
        if self.new_advances is None:
            return None
        wished = self.new_advances.wished_from or date.min
        return next_month(
            max(self.issued_on, self.period.last, max(wished, self.issued_on) - ONE_DAY)
        )
