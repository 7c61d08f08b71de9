"""Stored meters, as the pricing reads them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from hub import (
    Basis,
    HubError,
    Measurements,
    Meter,
    OptionError,
    Period,
    Text,
    conversion,
    unit_symbol,
)

from .pricing import Use

SECONDS_A_DAY = 86_400
# A reading that lies further from a price change says little about it.
MAX_DISTANCE_DAYS = 31


class _Counted(NamedTuple):
    """What a meter indicated on some days, and the readings at their ends where they are known."""

    meter: Meter
    days: Period
    indicated: Fraction
    estimated: bool
    first: Decimal | None = None
    last: Decimal | None = None


@dataclass(frozen=True, slots=True)
class Metered:
    source: Measurements
    # Each with the days on which it counts.
    meters: Sequence[tuple[Meter, Period]]
    # The ids of those that are low registers.
    low: Collection[str]
    unit: str

    def use(self, days: Period, kwh_per_m3: Decimal | None) -> Use:
        totals = [Fraction(0), Fraction(0)]
        steps: tuple[list[Text], list[Text]] = [], []
        estimated = False
        for counted in self._counted(days):
            meter = counted.meter
            if counted.indicated < 0:
                day = counted.days.first
                raise HubError(
                    Text("meter {id} used less than zero from {day}", id=meter.id, day=day)
                )
            scale = Fraction(meter.factor) * self._conversion(meter, kwh_per_m3, days)
            register = int(meter.id in self.low)
            totals[register] += counted.indicated * scale
            steps[register].append(self._step(counted, scale))
            estimated |= counted.estimated
        return Use(totals[0], totals[1], tuple(steps[0]), tuple(steps[1]), estimated)

    def _counted(self, days: Period) -> Iterator[_Counted]:
        for meter, own in self.meters:
            if not (shared := days.clipped(own.first, own.last)):
                continue
            start, end = shared.edges(self.source.site.zone(meter.place), None)
            if meter.lives_in(start, end):
                use = self.source.indicated_use(meter, [start, end])
                ends = (reading.value for reading in use.readings or ())
                yield _Counted(meter, shared, use.amounts[0], use.estimated[0], *ends)

    def unread(self, day: date) -> dict[str, bool]:
        near = self.source.settings.boundary_days
        return {
            meter.id: not self._is_read(meter, day, MAX_DISTANCE_DAYS + 1)
            for meter, days in self.meters
            if day in days and not self._is_read(meter, day, near)
        }

    def _is_read(self, meter: Meter, day: date, within_days: Decimal | int) -> bool:
        instant = Period(day, day).start(self.source.site.zone(meter.place))
        near = int(within_days * SECONDS_A_DAY)
        if not meter.start < instant < meter.end:
            return True
        if meter.kind == "interval":
            return bool(self.source.within_life(meter, instant - near, instant + near).accepted())
        return bool(self.source.counter(meter).accepted.between(instant - near, instant + near))

    def _conversion(self, meter: Meter, kwh_per_m3: Decimal | None, days: Period) -> Fraction:
        by_volume = meter.medium == "gas" and meter.unit in ("m3", "l")
        try:
            if by_volume and kwh_per_m3 and self.unit not in ("m3", "l"):
                energy = Fraction(kwh_per_m3) * conversion("kWh", self.unit)
                return conversion(meter.unit, "m3") * energy
            return conversion(meter.unit, self.unit)
        except ValueError:
            hint = Text("; the prices for {day} need `kwh_per_m3`", day=days.first)
            cause = Text(
                "meter {id} counts {counted}, but the price list is in {priced}{hint}",
                id=meter.id,
                counted=meter.unit,
                priced=self.unit,
                hint=hint if by_volume else "",
            )
            raise OptionError("tariff", cause) from None

    def _step(self, counted: _Counted, scale: Fraction) -> Text:
        meter, days, indicated, _, first, last = counted
        shown: Text | Fraction = indicated
        if first is not None and last is not None and last - first == indicated:
            shown = Text("{last} − {first} = {rise}", last=last, first=first, rise=indicated)
        elif first is not None and last is not None and last - first > indicated:
            shown = Text(
                "{last} − {first} − {credited} billed earlier = {rise}",
                last=last,
                first=first,
                credited=Fraction(last - first) - indicated,
                rise=indicated,
            )
        step = Text(
            "meter {meter}, {first} to {last}: {indicated} {unit}",
            meter=meter.id,
            first=days.first,
            last=days.last,
            indicated=shown,
            unit=unit_symbol(meter.unit),
        )
        if scale == 1:
            return step
        return Text(
            "{step} × {scale} = {amount} {unit}",
            step=step,
            scale=scale,
            amount=indicated * scale,
            unit=unit_symbol(self.unit),
        )


@dataclass(frozen=True, slots=True)
class FlatMeters(Metered):
    """A flat's meters in a bill, where unread moves are divided and credits are settled."""

    basis: Basis
    flat: str
    medium: str

    def _counted(self, days: Period) -> Iterator[_Counted]:
        if not self.meters:
            return
        zone = self.source.site.zone(self.flat)
        for use in self.basis.device_uses(self.flat, self.medium, days):
            start, end = use.days.edges(zone, None)
            meter = next(m for m, _ in self.meters if m.id == use.meter and m.lives_in(start, end))
            yield _Counted(
                meter, use.days, use.indicated, use.estimated, use.first_value, use.last_value
            )
