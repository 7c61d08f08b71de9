"""One statement for several units: occupants that are `billed_with` another.

Rules and keys share a cost among the occupants themselves. Their lines are joined here, before
anything is rounded.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from hub.billing.keys.basis import Basis
from hub.billing.rounding import Rounding, round_to
from hub.billing.rules import added_lines
from hub.model.bills import Allocation, Chart, Figure, Line, PayerBill, Stay, UnitShare
from hub.model.text import Text


class JointStatements:
    """Who gets the statement for each payer of a billing unit."""

    def __init__(self, basis: Basis) -> None:
        self._basis = basis
        self._stays: dict[str, list[Stay]] = {}
        for stay in basis.stays:
            self._stays.setdefault(stay.payer, []).append(stay)
        self._members: dict[str, list[str]] = {}
        for payer in self._stays:
            self._members.setdefault(self.recipient(payer), []).append(payer)
        for recipient, members in self._members.items():
            members.sort(key=recipient.__ne__)

    def recipient(self, payer: str) -> str:
        return self._basis.site.billed_to(payer, self._basis.period.last)

    def stays(self) -> dict[str, list[Stay]]:
        """By recipient."""
        return {
            recipient: [replace(s, payer=recipient) for one in members for s in self._stays[one]]
            for recipient, members in self._members.items()
        }

    def joined(self, allocation: Allocation) -> Allocation:
        """The same by recipient. Each unit's figures stay apart, under its name."""
        figures: dict[str, tuple[Figure, ...]] = {}
        for payer, own in allocation.payer_figures.items():
            recipient = self.recipient(payer)
            if len(self._members.get(recipient, ())) > 1 and payer in self._stays:
                name = self._name(payer)
                own = tuple(
                    replace(one, label=Text("{flat}: {label}", flat=name, label=one.label))
                    for one in own
                )
            figures[recipient] = figures.get(recipient, ()) + own
        charts: dict[str, tuple[Chart, ...]] = {}
        for payer, drawn in allocation.charts.items():
            charts[self.recipient(payer)] = charts.get(self.recipient(payer), ()) + drawn
        return replace(
            allocation,
            parts=tuple(replace(p, lines=self._joined_lines(p.lines)) for p in allocation.parts),
            payer_figures=figures,
            charts=charts,
            restated=tuple(replace(s, payer=self.recipient(s.payer)) for s in allocation.restated),
        )

    def with_unit_shares(
        self, payer: PayerBill, allocations: Mapping[str, Allocation], rounding: Rounding
    ) -> PayerBill:
        """With each unit's part of their costs. `allocations` are by service, and not joined."""
        if (members := self._members.get(payer.id, [payer.id])) == [payer.id]:
            return payer
        shares: dict[str, dict[str, Decimal]] = {member: {} for member in members}
        for service, allocation in allocations.items():
            exact = {
                member: sum((line.exact for line in lines), Fraction(0))
                for member in members
                if (lines := [p.lines[member] for p in allocation.parts if member in p.lines])
            }
            for member, amount in round_to(payer.costs[service], exact, rounding).items():
                shares[member][service] = amount
        units = tuple(
            UnitShare(member, _units(self._stays[member]), self._name(member), own)
            for member, own in shares.items()
        )
        return replace(payer, unit_shares=units)

    def _name(self, payer: str) -> str:
        return ", ".join(dict.fromkeys(stay.unit_name for stay in self._stays[payer]))

    def _joined_lines(self, lines: Mapping[str, Line]) -> dict[str, Line]:
        by_recipient: dict[str, dict[str, Line]] = {}
        for payer, line in lines.items():
            by_recipient.setdefault(self.recipient(payer), {})[payer] = line
        return {recipient: self._one_line(own) for recipient, own in by_recipient.items()}

    def _one_line(self, lines: Mapping[str, Line]) -> Line:
        if len(lines) == 1:
            return next(iter(lines.values()))
        steps: list[Text] = []
        remark: Text | None = None
        for payer, line in lines.items():
            name = self._name(payer)
            steps += [*line.steps, Text("{flat} comes to {amount}", flat=name, amount=line.exact)]
            if line.remark:
                own = Text("{flat}: {label}", flat=name, label=line.remark)
                remark = Text("{one} {other}", one=remark, other=own) if remark else own
        return replace(added_lines(list(lines.values())), steps=tuple(steps), remark=remark)


def _units(stays: Sequence[Stay]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(stay.unit for stay in stays))
