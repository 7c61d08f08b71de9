"""What a payer's days since their last statement would cost at a statement's prices."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from fractions import Fraction

from hub.auth.building_view import BuildingView
from hub.auth.errors import HttpError
from hub.billing.forecast.heating_season import CALENDAR_DAYS, HeatingSeason, Scale
from hub.billing.forecast.last_prices import (
    YEAR,
    LastPrices,
    devices_of,
    exact_sum,
    last_prices,
    line_of,
)
from hub.billing.service import IssuedStatement, Share
from hub.energy.degree_days import degree_days_around
from hub.energy.pages.consumption import DEGREE_DAYS
from hub.metering.consumption import is_summed
from hub.metering.unread_moves import heating_percent
from hub.model.bills import Part, Stay
from hub.model.display_names import key_name, unit_symbol
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import DAY, Period, local
from hub.model.rounding import rounded
from hub.model.text import Text
from hub.model.units import conversion
from hub.store.blocks import DamagedBlock
from hub.web.ui import dates

# A statement for less of a usual year's heating than this gives no price of heating.
MIN_HEATING_PERCENT = 5
# The keys whose values a stay has. Any other is taken to stay as it was.
STAY_KEYS = ("persons", "area", "chargeable_area")
# A meter that has been silent for longer makes the use too low to put a price on.
MAX_SILENCE_SECONDS = 35 * DAY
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
    """Estimates one payer's cost. The view is their own: their flats, on their days alone."""

    def __init__(
        self, view: BuildingView, run: IssuedStatement, share: Share, days: Period
    ) -> None:
        self._view, self._run, self._share, self._days = view, run, share, days
        self._flats = {p.id for rows in view.places.values() for p in rows if p.kind == "unit"}
        # Units on the same statement that do not share the service in hand.
        self._apart: set[str] = set()
        self._season = HeatingSeason(view, run.period, days)

    def has_prices(self, service: str) -> bool:
        """A summer's statement has none for heating."""
        prices = last_prices(self._share, service, self._run.currency)
        return not prices.is_seasonal or heating_percent(self._run.period) >= MIN_HEATING_PERCENT

    def forecast(self, service: str, advances: Decimal) -> Forecast:
        result = Forecast(self._share.names[service], self._days, advances)
        try:
            result.cost = rounded(self._cost(service, result.steps), 0)
        except Unknown as unknown:
            result.steps = [unknown.why]
        except DamagedBlock:
            result.steps = [Text("Some readings of these days are damaged.")]
        return result

    def _cost(self, service: str, steps: list[Text]) -> Fraction:
        payer = self._share.payer
        billed = {stay.unit for stay in payer.stays}
        self._apart = {
            u for one in payer.unit_shares if service not in one.costs for u in one.units
        }
        if not billed or any(self._own_days(flat) for flat in self._flats - billed):
            raise Unknown(Text("Your last statement was not for the flat that you have now."))
        if not self.has_prices(service):
            raise Unknown(Text("You have had no statement for days of the heating season."))
        period, prices = self._run.period, last_prices(self._share, service, self._run.currency)
        steps.append(
            Text(
                "Prices of the statement for {first} – {last}", first=period.first, last=period.last
            )
        )
        cost = Fraction(0)
        for key, parts in prices.by_use.items():
            amount = self._by_use(service, parts, steps)
            cost += self._limited(amount, prices, steps) if key == prices.limited_key else amount
        if prices.by_season:
            cost += self._by_season(prices, steps)
        for key, parts in prices.by_days.items():
            cost += self._by_days(key, parts, steps)
        if prices.is_substituted:
            steps.append(
                Text(
                    "A limit or a substitute value applied last time, and is taken to apply again."
                )
            )
        taxes = exact_sum(prices.taxes)
        if taxes and (net := exact_sum(self._share.parts[service]) - taxes):
            tax = cost * taxes / net
            steps.append(Text("Tax at the last statement's rate: {amount}", amount=rounded(tax, 0)))
            cost += tax
        return cost

    @property
    def _stays(self) -> list[Stay]:
        return [stay for stay in self._share.payer.stays if stay.unit not in self._apart]

    def _own_days(self, flat: str) -> list[Period]:
        spans = (self._days.clipped(d.first, d.last) for d in self._view.days_at(flat))
        return [span for span in spans if span]

    def _by_days(self, key: str, parts: list[Part], steps: list[Text]) -> Fraction:
        held = sum(self._billed_value(key, stay) * len(stay.days) for stay in self._stays)
        price = _price(parts, Fraction(held, len(self._run.period)))
        return self._by_time(key, price, CALENDAR_DAYS, steps)

    def _by_season(self, prices: LastPrices, steps: list[Text]) -> Fraction:
        # These square metres are already weighted by the payer's part of the billed season.
        held = sum((line_of(part).units for part in prices.basic), Fraction(0))
        # A year's cost is divided by heating days. A shorter period's cost follows its cold.
        is_year = len(self._run.period) >= YEAR
        scale = self._season.heating_days if is_year else self._season.demand
        return self._by_time("chargeable_area", _price(prices.by_season, held), scale, steps)

    def _by_time(self, key: str, price: Fraction, scale: Scale, steps: list[Text]) -> Fraction:
        """`price` is what one unit of the key cost for the whole billed period."""
        billed, total = scale.of(self._run.period), Fraction(0)
        for value, weight in self._held(key, scale).items():
            amount = price * value * weight / billed
            total += amount
            steps.append(
                Text(
                    "Not by use: {whole} for the statement's whole period × {own} / {billed}"
                    " {scale} = {amount}",
                    whole=rounded(price * value),
                    own=Fraction(rounded(weight)),
                    billed=Fraction(rounded(billed)),
                    scale=scale.unit,
                    amount=rounded(amount, 0),
                )
            )
        return total

    def _held(self, key: str, scale: Scale) -> dict[Fraction, Fraction]:
        """Each value that a key has had since the statement, with the weight of its days."""
        held: dict[Fraction, Fraction] = {}
        for stay in {stay.unit: stay for stay in self._stays}.values():
            if stay.unit not in self._flats:
                continue
            changes = [row.valid_from for row in self._view.places[stay.unit] if row.valid_from]
            for own in self._own_days(stay.unit):
                moves = [one.days.first for one in self._view._households(stay.unit, own)]
                for days in own.cut_at([*moves, *changes]):
                    value = self._value(key, stay, days.first)
                    held[value] = held.get(value, 0) + scale.of(days)
        return held

    def _billed_value(self, key: str, stay: Stay) -> Fraction:
        return Fraction(getattr(stay, key) if self._follows(key) else 1)

    def _follows(self, key: str) -> bool:
        return key in STAY_KEYS and all(getattr(stay, key) is not None for stay in self._stays)

    def _value(self, key: str, last: Stay, day: date) -> Fraction:
        """A key's value on a day, for the flat of which `last` is the last billed stay."""
        billed, stored = self._billed_value(key, last), self._stored(key, last, day)
        if stored is None or not self._follows(key):
            return billed
        # The rule may have worked the chargeable area out from the rooms.
        if key == "chargeable_area" and (then := self._stored(key, last, last.days.last)):
            return billed * Fraction(stored) / Fraction(then)
        return Fraction(stored)

    def _stored(self, key: str, stay: Stay, day: date) -> Decimal | None:
        if key == "persons":
            return self._view._households(stay.unit, Period(day, day))[0].persons
        place = dates.place_on(self._view, stay.unit, day)
        return place.area if key == "area" else place.chargeable

    def _limited(self, amount: Fraction, prices: LastPrices, steps: list[Text]) -> Fraction:
        """Heating's measured component, within what the limits leave of it for these days."""
        if prices.limits is None:
            return amount
        # Use follows the cold, so a winter's is no sign of a flat above the year's limit.
        scale = self._season.demand
        held = self._held("chargeable_area", scale).items()
        area = sum(value * weight for value, weight in held) / scale.of(self._run.period)
        lower, upper = ((limit - (prices.basic[-1].price or 0)) * area for limit in prices.limits)
        if amount < lower:
            steps.append(
                Text("Raised to the legal lower limit: {amount}", amount=rounded(lower, 0))
            )
        elif amount > upper:
            steps.append(
                Text("Lowered to the legal upper limit: {amount}", amount=rounded(upper, 0))
            )
        return min(max(amount, lower), upper)

    def _by_use(self, service: str, parts: list[Part], steps: list[Text]) -> Fraction:
        key = parts[0].key
        notes = list(self._silences("temperature" if key == DEGREE_DAYS else key))
        had_use = any(line_of(part).units for part in parts)
        if key != DEGREE_DAYS and not had_use and not self._meters(key):
            steps.append(Text("The flat has no meter for it."))
            return Fraction(0)
        try:
            price, unit = self._unit_price(service, parts)
            use = self._degree_days() if key == DEGREE_DAYS else self._metered(key, unit)
        except ValueError:
            raise Unknown(Text("The meters now count in another unit than last time.")) from None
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

    def _unit_price(self, service: str, parts: list[Part]) -> tuple[Fraction, str]:
        key, units = parts[0].key, [line_of(part).units for part in parts]
        devices = devices_of(self._share, service, key)
        if parts[0].kind == "direct" and key != DEGREE_DAYS and any(d.counted for d in devices):
            # What was really paid takes in a tariff's rates, and gas priced by its energy.
            unit = devices[-1].unit
            used = sum(device.counted * conversion(device.unit, unit) for device in devices)
            if parts[1:] or unit != parts[0].unit:
                return exact_sum(parts) / used, unit
        prices = [part.price for part in parts if part.price is not None]
        if len(prices) < len(parts) or (parts[0].kind == "direct" and parts[1:]):
            raise Unknown(Text("You had no use last time, so there is no price to go by."))
        # Stages price the same units again; the buildings of a shared supply each price their own.
        if len(set(units)) == 1:
            return sum(prices, Fraction(0)), parts[0].unit
        paid = sum((price * used for price, used in zip(prices, units, strict=True)), Fraction(0))
        return paid / sum(units), parts[0].unit

    def _metered(self, medium: str, unit: str) -> Fraction:
        view, uses = self._view, []
        for meter in self._meters(medium):
            if is_summed(meter):
                use = view.consumption(meter.id, self._days)
                weight = view.places[meter.place][-1].coefficient if medium == "hca" else 1
                uses.append((use.total.value or 0) * conversion(use.unit, unit) * weight)
        if not uses:
            raise Unknown(Text("The flat has no meter for it."))
        return sum(uses, Fraction(0))

    def _degree_days(self) -> Fraction:
        try:
            flats = self._flats - self._apart
            found = [degree_days_around(self._view, flat, self._days) for flat in flats]
        except HttpError:
            found = []
        if not (rooms := [room for one in found for room in one.rooms.values()]):
            raise Unknown(Text("The degree-days of these days are not known."))
        return sum((room.pds for room in rooms), Fraction(0))

    def _meters(self, medium: str) -> list[Meter]:
        start, end = self._days.edges(self._view.zone, None)
        return [
            rows[-1]
            for rows in self._view.meters.values()
            if any(m.medium == medium and m.lives_in(start, end) for m in rows)
            if any(self._own_days(m.place) and not self._is_apart(m) for m in rows)
        ]

    def _is_apart(self, meter: Meter) -> bool:
        return not self._apart.isdisjoint((meter.place, self._view.places[meter.place][-1].parent))

    def _silences(self, medium: str) -> Iterator[Text]:
        """Notes on the meters whose last days are missing. Too many missing raise Unknown."""
        view = self._view
        end = min(self._days.end(view.zone) - 1, now())
        for meter in self._meters(medium):
            fitted = meter.end > end and view.has_meter_at(meter.id, end)
            if not fitted or not (is_summed(meter) or medium == "temperature"):
                continue
            # A leaver's closing reading is in their use, but not among their readings.
            last_day = Period(self._days.last, self._days.last)
            if is_summed(meter) and view.consumption(meter.id, last_day).rows[0].value is not None:
                continue
            latest, number = view.latest(meter.id), meter.serial or meter.id
            if latest is None:
                raise Unknown(Text("Meter {meter} has no reading yet.", meter=number))
            day = local(latest.time, view.zone).date()
            note = Text("Meter {meter} was last read on {day}.", meter=number, day=day)
            if end - latest.time > MAX_SILENCE_SECONDS:
                raise Unknown(note)
            if end - latest.time > NOTED_SILENCE:
                yield note


def _price(parts: list[Part], held: Fraction) -> Fraction:
    """What one unit cost for the whole billed period, for a payer who held so many."""
    if held:
        return exact_sum(parts) / held
    if any(part.price is None or line_of(part).remark for part in parts):
        raise Unknown(Text("You had no use last time, so there is no price to go by."))
    return sum((part.price or Fraction(0) for part in parts), Fraction(0))
