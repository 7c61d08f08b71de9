"""What a payer's days since their last statement would cost at that statement's prices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from hub.access.billing.payers import Issued, Share
from hub.access.building.sight import Sight
from hub.access.building.warmth import warmth
from hub.access.refusals import Refusal
from hub.metering.consumption import is_summed
from hub.model.bills import Part
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.names import key_name, unit_symbol
from hub.model.numbers import rounded
from hub.model.periods import DAY, Period, local
from hub.model.text import Text
from hub.model.units import MEDIA, conversion
from hub.portal.occupant.consumption import DEGREE_DAYS

SEASONAL = (DEGREE_DAYS, "hca", "heat")
YEAR = 365
# A meter that has been silent for longer makes the use too low to put a price on.
LONGEST_SILENCE = 35 * DAY
NOTED_SILENCE = 3 * DAY


class Unknown(Exception):
    def __init__(self, why: Text) -> None:
        self.why = why


@dataclass(slots=True)
class Forecast:
    """One service. Without a cost, the steps say why."""

    name: str
    days: Period
    advances: Decimal
    cost: Decimal | None = None
    steps: list[Text] = field(default_factory=list)


class Forecaster:
    """`sight` is the payer's own, so it holds their flats on their days alone."""

    def __init__(self, sight: Sight, run: Issued, share: Share, days: Period) -> None:
        self._sight, self._run, self._share, self._days = sight, run, share, days
        self._flats = {p.id for rows in sight.places.values() for p in rows if p.kind == "unit"}

    def forecast(self, service: str, advances: Decimal) -> Forecast:
        result = Forecast(self._share.names[service], self._days, advances)
        try:
            result.cost = rounded(self._cost(service, result.steps), 0)
        except Unknown as unknown:
            result.steps = [unknown.why]
        return result

    def _cost(self, service: str, steps: list[Text]) -> Fraction:
        stays = self._share.payer.stays
        billed = len({day for stay in stays for day in stay.days})
        present = {flat: own for flat in self._flats if (own := self._own_days(flat))}
        if not billed or present.keys() - {stay.unit for stay in stays}:
            raise Unknown(Text("Your last statement was not for the flat that you have now."))
        taxes, metered, standing = self._sorted(self._share.parts[service])
        cost = sum((self._by_use(service, parts, steps) for parts in metered), Fraction(0))
        if standing:
            days = len(set().union(*present.values()))
            cost += self._by_days(standing, billed, days, steps)
        net = _exact(part for part in self._share.parts[service] if part not in taxes)
        if taxes and net:
            tax = cost * _exact(taxes) / net
            steps.append(Text("Tax at the last statement's rate: {amount}", amount=rounded(tax, 0)))
            cost += tax
        return cost

    def _own_days(self, flat: str) -> set[date]:
        spans = (self._days.clipped(d.first, d.last) for d in self._sight.days_at(flat))
        return {day for span in spans if span for day in span}

    def _sorted(self, parts: list[Part]) -> tuple[list[Part], list[list[Part]], list[Part]]:
        """Taxes on the rest; parts that follow use, by their key; and parts that follow time."""
        taxes, standing = [], []
        metered: dict[str, list[Part]] = {}
        for part in parts:
            [line] = part.lines.values()
            if not part.key and part.unit == self._run.currency:
                taxes.append(part)
            # A limit or a substitute has no price a unit: it stood in for the use.
            elif (part.key in MEDIA or part.key == DEGREE_DAYS) and not line.remark:
                metered.setdefault(part.key, []).append(part)
            else:
                standing.append(part)
        return taxes, list(metered.values()), standing

    def _by_days(self, parts: list[Part], billed: int, days: int, steps: list[Text]) -> Fraction:
        if billed < YEAR and any(part.key in SEASONAL for part in parts):
            raise Unknown(
                Text("Heating went by a limit or a substitute value, and for less than a year.")
            )
        amount = _exact(parts) * days / billed
        steps.append(
            Text(
                "Not by use: {last} last time × {days} / {billed} days = {amount}",
                last=rounded(_exact(parts)),
                days=days,
                billed=billed,
                amount=rounded(amount, 0),
            )
        )
        if any(line.remark for part in parts for line in part.lines.values()):
            steps.append(
                Text(
                    "A limit or a substitute value applied last time, and is taken to apply again."
                )
            )
        return amount

    def _by_use(self, service: str, parts: list[Part], steps: list[Text]) -> Fraction:
        key, unit = parts[0].key, parts[0].unit
        notes = list(self._silences("temperature" if key == DEGREE_DAYS else key))
        try:
            before = sum(
                device.counted * (1 if key == DEGREE_DAYS else conversion(device.unit, unit))
                for device in self._share.payer.devices
                if device.medium == key and service in device.services
            )
            use = self._degree_days() if key == DEGREE_DAYS else self._metered(key, unit)
        except ValueError:
            raise Unknown(Text("The meters now count in another unit than last time.")) from None
        # What was really paid for a unit takes in a tariff's rates and its changes of price.
        if before:
            price = _exact(parts) / before
        elif all(part.kind != "direct" and part.price is not None for part in parts):
            price = Fraction(sum(part.price or 0 for part in parts))
        else:
            raise Unknown(Text("You had no use last time, so there is no price to go by."))
        steps.append(
            Text(
                "By use ({key}): {use} {unit} × {price} = {amount}",
                key=key_name(key),
                use=rounded(use, 0 if key == DEGREE_DAYS else 3),
                unit=unit_symbol(unit),
                price=rounded(price, 2 if price >= 100 else 6 if price < 1 else 4),
                amount=rounded(use * price, 0),
            )
        )
        steps += notes
        return use * price

    def _metered(self, medium: str, unit: str) -> Fraction:
        sight, uses = self._sight, []
        for meter in self._meters(medium):
            if is_summed(meter):
                use = sight.consumption(meter.id, self._days)
                weight = sight.places[meter.place][-1].coefficient if medium == "hca" else 1
                uses.append((use.total.value or 0) * conversion(use.unit, unit) * weight)
        if not uses:
            raise Unknown(Text("The flat has no meter for it."))
        return sum(uses, Fraction(0))

    def _degree_days(self) -> Fraction:
        try:
            found = [warmth(self._sight, flat, self._days) for flat in self._flats]
        except Refusal:
            found = []
        if not (rooms := [room for one in found for room in one.rooms.values()]):
            raise Unknown(Text("The degree-days of these days are not known."))
        return sum((room.pds for room in rooms), Fraction(0))

    def _meters(self, medium: str) -> list[Meter]:
        start, end = self._days.edges(self._sight.zone, None)
        return [
            rows[-1]
            for rows in self._sight.meters.values()
            if any(m.medium == medium and m.lives_in(start, end) for m in rows)
            if any(self._own_days(m.place) for m in rows)
        ]

    def _silences(self, medium: str) -> Iterator[Text]:
        """Notes on the meters whose last days are missing. Too many missing raise Unknown."""
        sight = self._sight
        end = min(self._days.end(sight.zone) - 1, now())
        for meter in self._meters(medium):
            fitted = meter.end > end and sight.has_meter_at(meter.id, end)
            if not fitted or not (is_summed(meter) or medium == "temperature"):
                continue
            latest, number = sight.latest(meter.id), meter.serial or meter.id
            if latest is None:
                raise Unknown(Text("Meter {meter} has no reading yet.", meter=number))
            day = local(latest.time, sight.zone).date()
            note = Text("Meter {meter} was last read on {day}.", meter=number, day=day)
            if end - latest.time > LONGEST_SILENCE:
                raise Unknown(note)
            if end - latest.time > NOTED_SILENCE:
                yield note


def _exact(parts: Iterable[Part]) -> Fraction:
    return sum((line.exact for part in parts for line in part.lines.values()), Fraction(0))


def latest_runs(issued: Sequence[Issued]) -> dict[str, Issued]:
    """By service. One that was not billed within the year up to the last run has been dropped."""
    found: dict[str, Issued] = {}
    for run in issued:
        if (issued[0].period.last - run.period.last).days < YEAR:
            for service in run.services:
                found.setdefault(service, run)
    return found
