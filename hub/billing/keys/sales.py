"""Units that were sold in the period, and whose last owner gets the whole period's statement."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from hub.billing.keys.stays import owner_of
from hub.model.periods import Period
from hub.model.site import Site
from hub.model.text import Finding, Text

Sale = Literal["split", "last_owner"]


@dataclass(frozen=True, slots=True)
class SalePolicy:
    """A plan's `sale` and `sale_by_unit`."""

    usual: Sale = "split"
    by_unit: Mapping[str, Sale] = field(default_factory=dict)

    def buyers(self, site: Site, unit_id: str, period: Period) -> dict[str, str]:
        """For each earlier owner of a unit, known or not, the owner who pays in their place."""
        if self.by_unit.get(unit_id, self.usual) == "split":
            return {}
        owners = [(row.id, days) for row, days in site.stays(unit_id, period, "owner")]
        last = {owner for owner, days in owners if days.last == period.last}
        if len(last) != 1:
            return {}
        buyer = last.pop()
        sellers = {owner_of(unit_id), *(owner for owner, _ in owners)} - {buyer}
        return dict.fromkeys(sellers, buyer)

    def findings(self, site: Site, unit_id: str, period: Period) -> Iterator[Finding]:
        """A change of tenant is no sale, and only the roles tell them apart."""
        if self.by_unit.get(unit_id, self.usual) == "split" or self.buyers(site, unit_id, period):
            return
        is_named = unit_id in self.by_unit
        if is_named or len({row.id for row, _ in site.occupancy(unit_id, period)}) > 1:
            text = Text(
                "Unit {unit} has no single owner on {day}, so its costs are split among its payers."
                " If it was sold, give the seller and the buyer the role of owner.",
                unit=unit_id,
                day=period.last,
            )
            yield Finding("sale-without-owner", unit_id, text, grave=is_named)
