"""Stored meters, as the pricing reads them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction

from hub import HubError, Measurements, Meter, Period, Text, conversion, unit_symbol

from .pricing import Use

SECONDS_A_DAY = 86_400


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
        for meter, counted in self.meters:
            if not (shared := days.clipped(counted.first, counted.last)):
                continue
            start, end = shared.edges(self.source.site.zone(meter.place), None)
            if not meter.lives_in(start, end):
                continue
            use = self.source.indicated_use(meter, [start, end])
            if use.amounts[0] < 0:
                raise HubError(f"meter {meter.id} used less than zero from {shared.first}")
            scale = Fraction(meter.factor) * self._conversion(meter, kwh_per_m3, days)
            register = int(meter.id in self.low)
            totals[register] += use.amounts[0] * scale
            steps[register].append(self._step(meter, shared, use.amounts[0], scale))
            estimated |= use.estimated[0]
        return Use(totals[0], totals[1], tuple(steps[0]), tuple(steps[1]), estimated)

    def unread(self, day: date) -> list[str]:
        return [m.id for m, days in self.meters if day in days and not self._is_read(m, day)]

    def _is_read(self, meter: Meter, day: date) -> bool:
        instant = Period(day, day).start(self.source.site.zone(meter.place))
        near = int(self.source.settings.boundary_days * SECONDS_A_DAY)
        if not meter.start < instant < meter.end:
            return True
        if meter.kind == "interval":
            return bool(self.source.within_life(meter, instant - near, instant + near).accepted())
        counter = self.source.counter(meter)
        if not len(counter.accepted):
            return False
        return abs(counter.accepted.reading(counter.index_at(instant)).time - instant) <= near

    def _conversion(self, meter: Meter, kwh_per_m3: Decimal | None, days: Period) -> Fraction:
        by_volume = meter.medium == "gas" and meter.unit in ("m3", "l")
        try:
            if by_volume and kwh_per_m3 and self.unit not in ("m3", "l"):
                energy = Fraction(kwh_per_m3) * conversion("kWh", self.unit)
                return conversion(meter.unit, "m3") * energy
            return conversion(meter.unit, self.unit)
        except ValueError:
            hint = f"; the prices for {days.first} need `kwh_per_m3`" if by_volume else ""
            raise HubError(
                f"meter {meter.id} counts {meter.unit}, but the price list is in {self.unit}{hint}"
            ) from None

    def _step(self, meter: Meter, days: Period, indicated: Fraction, scale: Fraction) -> Text:
        step = Text(
            "meter {meter}, {first} to {last}: {indicated} {unit}",
            meter=meter.id,
            first=days.first,
            last=days.last,
            indicated=self._difference(meter, days, indicated),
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

    def _difference(self, meter: Meter, days: Period, indicated: Fraction) -> Text | Fraction:
        """The two readings behind a use, unless a restart or intervals lie behind it."""
        if meter.kind != "counter" or not len((counter := self.source.counter(meter)).accepted):
            return indicated
        edges = days.edges(self.source.site.zone(meter.place), None)
        first, last = (counter.accepted.reading(counter.index_at(edge)).value for edge in edges)
        if last - first != indicated:
            return indicated
        return Text("{last} − {first} = {rise}", last=last, first=first, rise=indicated)
