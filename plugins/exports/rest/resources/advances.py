"""A whole house's advances."""

from typing import Literal

from pydantic import Field

from hub import STAFF, Access, Period
from hub.inputs import Day, Name, Quantity, Typed

from ..endpoints import Resource
from ..schemas import Ask, Days, Id, Imported, Json, Money, Serial, Shape, Trial

resource = Resource("Advances")


class PayerAdvances(Shape):
    payer: str
    name: str
    units: list[str]
    prescribed: Money
    paid: Money
    unpaid: Money


class HouseAdvances(Shape):
    payers: list[PayerAdvances]


class Months(Ask, Days):
    building: Id


class InBuilding(Trial):
    building: Id


class MonthlyAdvances(Days):
    """For whole months."""

    kind: Literal["prescribed", "paid"] = "prescribed"
    service: Name | None = None
    """Without one, each amount is one sum for all services."""
    amounts: dict[Name, Quantity] = Field(max_length=5000)
    """A month's, by payer. 0 removes the advances."""


class Payments(Days):
    """For whole months."""

    exceptions: dict[Name, Quantity] = Field(default_factory=dict, max_length=5000)
    """By payer, all that they paid in those months."""


class Proposal(Trial):
    run: Serial


class Adoption(Typed):
    last: Day | None = Field(default=None, alias="to")
    """The last day of a month. By default they last twelve months."""


@resource.on("GET /buildings/{building}/advances", STAFF, HouseAdvances, cost=2)
def list_advances(access: Access, ask: Months) -> Json:
    """What each payer was prescribed and has paid in some whole months."""
    payers = access.advances.by_payer(ask.building, Period(ask.first, ask.last))
    return {"payers": [payer.as_json() for payer in payers]}


@resource.on("POST /buildings/{building}/advances", STAFF, Imported, heavy=True, cost=10)
def set_advances(access: Access, ask: InBuilding, body: MonthlyAdvances) -> object:
    """Set monthly advances, each cut to its payer's stay. They replace those of the months."""
    amounts = {payer: {body.service or "": amount} for payer, amount in body.amounts.items()}
    months = Period(body.first, body.last)
    return access.advances.set_monthly(
        ask.building, months, amounts, body.kind, dry_run=ask.dry_run
    )


@resource.on("POST /buildings/{building}/advances/paid", STAFF, Imported, heavy=True, cost=10)
def pay_advances(access: Access, ask: InBuilding, body: Payments) -> object:
    """Record the prescription as paid, in the months that have no payment yet."""
    months = Period(body.first, body.last)
    return access.advances.pay_as_prescribed(
        ask.building, months, body.exceptions, dry_run=ask.dry_run
    )


@resource.on("POST /runs/{run}/advances", STAFF, Imported, heavy=True, cost=10)
def adopt_advances(access: Access, ask: Proposal, body: Adoption) -> object:
    """Prescribe the advances that an issued run proposes."""
    return access.advances.adopt(ask.run, body.last, dry_run=ask.dry_run)
