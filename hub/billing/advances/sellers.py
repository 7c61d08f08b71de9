"""Whose a seller's advances are, when a unit's last owner gets the whole period's statement."""

from collections.abc import Collection, Iterator
from datetime import date
from typing import NamedTuple

from hub.billing.keys.basis import Basis
from hub.model.places import Advance
from hub.model.text import Finding, Text


class _Holding(NamedTuple):
    """Some days on which an occupant would pay for a unit, if it had not been sold."""

    occupant: str
    unit: str
    last_day: date
    # The id on the statement that has those days.
    recipient: str


class Sellers:
    """A billing unit's sales. A seller's joint statement may have units that they keep."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        # By the id on the statement that they would have had.
        self._holdings: dict[str, list[_Holding]] = {}
        for unit in basis.flats:
            for row, days in basis.site.occupancy(unit, basis.period):
                recipient = self._billed_to(basis._paying_for(row.id, unit, days.first))
                own = self._holdings.setdefault(self._billed_to(row.id), [])
                own.append(_Holding(row.id, unit, days.last, recipient))

    def _billed_to(self, occupant: str) -> str:
        return self._basis.site.billed_to(occupant, self._basis.period.last)

    def payer_of(self, advance: Advance, unit_id: str) -> str:
        """The unit's buyer, unless it is of a month after the sale and the seller keeps a unit."""
        seller = self._billed_to(advance.occupant)
        own, month = self._holdings.get(seller, []), advance.day.replace(day=1)
        held = [one for one in own if one.last_day >= month]
        if any(one.recipient == seller for one in held) and all(o.unit != unit_id for o in held):
            return advance.occupant
        return self._basis._paying_for(advance.occupant, unit_id, advance.day)

    def findings(self, services: Collection[str]) -> Iterator[Finding]:
        """Advances that were entered once for several units, which a sale then parts."""
        for seller, own in self._holdings.items():
            first = {one.recipient for one in own if one.occupant == seller}
            parted = [one for one in own if first and one.recipient not in first]
            if not (unpaid := [one for one in parted if not self._paid(one.occupant, services)]):
                continue
            until = min(
                max(one.last_day for one in own if one.occupant == seller),
                max(one.last_day for one in unpaid),
            )
            if any(one.day.replace(day=1) <= until for one in self._paid(seller, services)):
                text = Text(
                    "A sale puts the units of {occupant} on different statements, but their"
                    " advances are all under one id. Those before the sale do not count for"
                    " {units}.",
                    occupant=seller,
                    units=", ".join(dict.fromkeys(one.unit for one in unpaid)),
                )
                yield Finding("advances-of-sold-unit", seller, text, grave=True)

    def _paid(self, occupant: str, services: Collection[str]) -> list[Advance]:
        own = self._basis.site.advances.get(occupant, [])
        paid = (one for one in own if one.kind == "paid" and one.service in services)
        return [one for one in paid if one.day in self._basis.period]
