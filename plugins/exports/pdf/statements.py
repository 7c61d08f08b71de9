"""What a payer's statement says. It holds nothing about any other payer."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

from hub import (
    Bill,
    Chart,
    DeviceUse,
    Figure,
    PayerBill,
    ServiceBill,
    Stay,
    Text,
    conversion,
    parse_unit,
)

from .formatting import Number, Wording, address_lines, building, house_of, unit_names
from .glyphs import printable
from .settlement import balance, payment, variable_symbol
from .tables import (
    Column,
    Data,
    block_table,
    estimate_notes,
    is_room,
    lump_sum_rows,
    marked,
    medium_heading,
    meters_table,
    part_cells,
    part_columns,
    price_remarks,
    priced,
    row,
    settlement_cells,
    settlement_columns,
    table,
)
from .unit_shares import unit_shares_table

MAX_ADDRESS_LINES = 4


def _is_invoiced_in_another_unit(service: ServiceBill) -> bool:
    """Whether the invoice has a unit price that none of the service's parts can be set beside."""
    for part in service.allocation.parts:
        with suppress(ValueError):
            conversion(parse_unit(service.unit or ""), part.unit)
            return False
    return bool(service.cost and service.quantity)


def _price_notes(bill: Bill) -> list[Text]:
    """The notes that say why a unit price differs from a component's cost over its units."""
    note = Text(
        "Where limits or substitute amounts apply to some recipients, the unit price comes from "
        "the cost and the units of the others."
    )
    parts = (part for service in bill.services for part in service.allocation.parts)
    differs = any(
        part.kind in {"basic", "consumption"}
        and part.price
        and part.price * part.units != part.cost
        for part in parts
    )
    other_unit = Text(
        "Where the flats are not measured in the unit of the supplier's invoice, the unit price is "
        "the part's cost divided by the total units, so it differs from the invoice's."
    )
    return [other_unit] * any(map(_is_invoiced_in_another_unit, bill.services)) + [note] * differs


class Statements:
    def __init__(self, bill: Bill, words: Wording, iban: str | None) -> None:
        self.bill = bill
        self.words = words
        self.iban = iban
        # What is the same on every statement is worded once.
        self._parts = {
            service.id: [
                (part, part_cells(words, part), price_remarks(words, part))
                for part in service.allocation.parts
            ]
            for service in bill.services
        }
        self._price_notes = _price_notes(bill)
        self._totals = {service.id: words.money(service.total) for service in bill.services}
        self._figures = {
            service.id: self._rows(service.allocation.figures) for service in bill.services
        }
        # Notes that all the annotated services share are printed once, after the last of them.
        noted = [s.allocation.notes for s in bill.services if s.allocation.notes]
        first = noted[0] if len(noted) > 1 else ()
        self._common_notes = [note for note in first if all(note in own for own in noted)]
        self._notes = {
            s.id: [words.say(note) for note in s.allocation.notes if note not in self._common_notes]
            for s in bill.services
        }

    def shared(self) -> Data:
        say = self.words.say
        notices = (notice for s in self.bill.services for notice in s.allocation.notices)
        return {
            "title": say(Text("Statement of service charges")),
            "notices": [self.words.figure(notice) for notice in dict.fromkeys(notices)],
            "notes": self._shared_notes(),
            "message": list(filter(None, map(str.strip, (self.bill.message or "").splitlines()))),
            "words": {
                "notices": say(Text("Information for the recipient")),
                "message": say(Text("Message from the manager")),
                "details": say(Text("Basis of the allocation")),
                "building": say(Text("Whole building")),
                "payer": say(Text("Your unit")),
            },
        }

    def _shared_notes(self) -> list[str]:
        if not self._common_notes:
            return []
        names = ", ".join(s.name for s in self.bill.services if s.allocation.notes)
        return [f"{names}:", *map(self.words.say, self._common_notes)]

    def _rows(self, figures: Sequence[Figure]) -> list[list[str]]:
        """Figures as table rows. One quantity given in several units takes one row."""
        rows: list[list[str]] = []
        for before, figure in zip((None, *figures), figures, strict=False):
            label, value = self.words.figure(figure)
            if before and before.label == figure.label and before.unit != figure.unit:
                rows[-1][1] += f" · {value}"
            else:
                rows.append([label, value])
        return rows

    def of(self, payer: PayerBill) -> Data:
        words, terms = self.words, payer.terms
        statement: Data = printable(
            {
                "payer": words.payer(payer),
                "unit": unit_names(payer),
                "subject": " · ".join(filter(None, (unit_names(payer), words.payer(payer)))),
                "address": self._address(payer),
                "facts": [
                    [words.say(label), value] for label, value in self._facts(payer) if value
                ],
                "balance": balance(words, payer),
                "terms": terms and words.say(terms),
                "costs": self._costs(payer),
                "advances": self._advances(payer),
                "blocks": [block_table(words, block) for block in payer.blocks],
                "readings": list(self._readings(payer)),
                "details": list(self._details(payer)),
            }
        )
        return statement | {"payment": payment(self.bill, words, self.iban, payer)}

    def _address(self, payer: PayerBill) -> list[str]:
        lines = address_lines(payer.address)
        if not lines:
            name, address = house_of(self.bill, payer)
            house = address_lines(address or name)
            reached_there = payer.stays or payer.name is None
            lines = [unit_names(payer), *house] if reached_there else [""]
        # Any more would not show in the envelope's window. The town stays on the last line.
        joined = max(len(lines) - MAX_ADDRESS_LINES, 0) + 1
        return [", ".join(lines[:joined]), *lines[joined:]]

    def _facts(self, payer: PayerBill) -> Iterator[tuple[Text, str]]:
        words, stays = self.words, payer.stays
        yield Text("Building"), building(self.bill, payer)
        yield Text("Unit"), unit_names(payer)
        ids = dict.fromkeys(stay.external_id for stay in stays if stay.external_id)
        is_symbol = list(ids) == [variable_symbol(payer)]
        yield Text("Variable symbol") if is_symbol else Text("Reference number"), ", ".join(ids)
        if not is_symbol:
            yield Text("Variable symbol"), payer.variable_symbol or ""
        yield Text("Company number"), payer.company_number or ""
        yield Text("Tax number"), payer.tax_number or ""
        label = Text("Unit vacant") if payer.name is None else Text("Period of use")
        yield label, "\n".join(dict.fromkeys(self._days_of(stay) for stay in stays))
        by_unit = [
            [stay for stay in stays if stay.unit == key]
            for key in dict.fromkeys(s.unit for s in stays)
        ]
        for label, unit, name in (
            (Text("Floor area"), "m2", "area"),
            (Text("Chargeable area"), "m2", "chargeable_area"),
            (Text("Persons"), "", "persons"),
        ):
            if any(getattr(stay, name) is not None for stay in stays):
                shown = []
                for own in by_unit if payer.unit_shares else [list(stays)]:
                    # One for each stay, in their order, where they differ.
                    values = [getattr(stay, name) for stay in own]
                    shown += values[:1] if len(set(values)) == 1 else values
                yield label, " / ".join(words.measure(value, unit) for value in shown)
        if payer.terms and self.bill.due_term:
            yield Text("Due date"), words.language.say(self.bill.due_term)

    def _days_of(self, stay: Stay) -> str:
        days = self.words.days(stay.days)
        sold = Text("{days} (the previous owner's, with their advances)", days=days)
        return self.words.say(sold) if stay.taken_over else days

    def _costs(self, payer: PayerBill) -> Data:
        words = self.words
        rows = []
        estimated = False
        for service in self.bill.services:
            total, amount = self._totals[service.id], words.money(payer.costs[service.id])
            rows.append(row(service.name, total, "", "", "", "", amount, style="group"))
            if not any(payer.id in part.lines for part in service.allocation.parts):
                rows.append(
                    row(words.say(Text("You have no share in this service.")), style="remark")
                )
            for part, cells, price in self._parts[service.id]:
                if line := part.lines.get(payer.id):
                    estimated |= line.estimated
                    units = marked(words.quantity(line.units), line.estimated)
                    rows.append(row(*cells, units, words.money(line.amount)))
                    if line.remark:
                        rows.append(row(words.say(line.remark), style="remark"))
                    rows += price
        rows.append(row(words.say(Text("Your costs")), words.money(payer.cost), style="total"))
        columns: list[Column] = [
            *part_columns(words),
            ("number", Text("Your units")),
            priced(words, Text("Your share")),
        ]
        rounding = Text(
            "Amounts are worked out from unrounded figures, then rounded so that they add up to "
            "each service's cost. Units that are not measured count only for your days."
        )
        notes = [*estimate_notes(estimated), *self._price_notes, rounding]
        return table(words, Text("Costs of services"), columns, rows, notes)

    def _advances(self, payer: PayerBill) -> Data:
        words = self.words
        rows = [
            row(s.name, *settlement_cells(words, payer.costs[s.id], payer.advances[s.id]))
            for s in self.bill.services
        ]
        rows += lump_sum_rows(words, payer.lump_sum)
        if payer.lump_sum and not any(payer.advances.values()):
            # All was paid as one sum, so no single service is in arrears.
            rows = [row(*one["cells"][:3], "", "") for one in rows]
        total = settlement_cells(words, payer.cost, payer.advanced)
        rows.append(row(words.say(Text("Total after offsetting")), *total, style="total"))
        columns: list[Column] = [("text", Text("Service")), *settlement_columns(words)]
        return table(words, Text("Settlement of advances"), columns, rows)

    def _readings(self, payer: PayerBill) -> Iterator[Data]:
        if len(payer.unit_shares) > 1:
            yield unit_shares_table(self.bill, self.words, payer)
        if meters := [use for use in payer.devices if not is_room(use)]:
            yield meters_table(self.words, Text("Device readings"), meters, payer.comparisons)
        if rooms := [use for use in payer.devices if is_room(use)]:
            yield self._rooms(rooms, payer.comparisons)

    def _rooms(self, rooms: Sequence[DeviceUse], comparisons: Mapping[str, Text]) -> Data:
        words = self.words
        columns: list[Column] = [
            ("text", Text("Room and thermometer")),
            ("days", Text("Period")),
            ("number", Text("Degree-days")),
            ("number", Text("Volume (m³)")),
            ("short", Text("Coefficient")),
            ("money", Text("Weighted degree-days")),
        ]
        rows = [
            row(
                f"{use.place_name} · {use.serial or use.meter}",
                words.days(use.days),
                words.number(use.indicated, 3),
                words.quantity(use.factor),
                words.quantity(use.coefficient, 0),
                marked(words.number(use.counted, 2), use.estimated),
            )
            for use in rooms
        ]
        if rooms[0].medium in comparisons:
            rows.insert(0, medium_heading(words, rooms[0].medium, comparisons))
        total = words.number(sum(use.counted for use in rooms), 2)
        rows.append(row(words.say(Text("Total")), total, style="total"))
        method = Text(
            "Degree-days add up the difference between the indoor and the outdoor temperature "
            "over the heating days. Weighted degree-days = degree-days × volume × coefficient. "
            "The coefficient joins the room's own with that for unmeasured rooms."
        )
        notes = [*estimate_notes(any(use.estimated for use in rooms)), method]
        return table(words, Text("Thermometer readings"), columns, rows, notes)

    def _details(self, payer: PayerBill) -> Iterator[Data]:
        for service in self.bill.services:
            allocation = service.allocation
            own = allocation.payer_figures.get(payer.id, ())
            charts = allocation.charts.get(payer.id, ())
            if allocation.figures or own or charts or allocation.notes:
                yield {
                    "service": service.name,
                    "building": self._figures[service.id],
                    "payer": self._rows(own),
                    "charts": [self._chart(chart) for chart in charts],
                    "notes": self._notes[service.id],
                }

    def _chart(self, chart: Chart) -> Data:
        """A chart, for a template.

        A bar is its label, its value, and its length as a part of the longest.
        """
        sizes = [max(float(b.value), 0) if isinstance(b.value, Number) else 0 for b in chart.bars]
        longest = max(sizes, default=0) or 1
        bars = zip(chart.bars, sizes, strict=True)
        return {
            "title": self.words.say(chart.title),
            "bars": [[*self.words.figure(bar), size / longest] for bar, size in bars],
            "caption": chart.caption and self.words.say(chart.caption),
        }
