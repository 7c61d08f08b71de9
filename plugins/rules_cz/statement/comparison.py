"""The chart of § 6 k: a recipient's heating against a year earlier, corrected for the weather."""

from dataclasses import dataclass, field
from datetime import timedelta
from fractions import Fraction

from hub import Basis, Chart, Figure, HubError, Measure, Period, Stay, Text, rounded

from ..components import Split
from ..law import ONE_DAY, months_later
from ..options import HeatingOptions
from ..readings import GAPS, WEATHER_GAPS
from ..recipients import total
from ..warnings import lacks
from .figures import raw_units

# Devices that were fitted later than this into the earlier period do not cover it.
LATE_START = timedelta(days=7)


def comparisons(split: Split, options: HeatingOptions) -> dict[str, tuple[Chart, ...]]:
    split.charge.basis.flats_at(options.previous_units, "previous_units")
    history = _History(split, options)
    groups: dict[tuple[str, str], list[Stay]] = {}
    for stay in split.readings.amounts:
        groups.setdefault((stay.payer, stay.unit), []).append(stay)
    charts: dict[str, tuple[Chart, ...]] = {}
    for (payer, _), stays in groups.items():
        charts[payer] = (*charts.get(payer, ()), history.chart(stays))
    return charts


def year_earlier(days: Period) -> Period:
    first = months_later(days.first, -12)
    return Period(first, max(months_later(days.last + ONE_DAY, -12) - ONE_DAY, first))


@dataclass(slots=True)
class _History:
    split: Split
    options: HeatingOptions
    _bases: dict[Period, Basis] = field(default_factory=dict)
    _weathers: dict[tuple[str, Period], tuple[Fraction, Fraction] | None] = field(
        default_factory=dict
    )

    def chart(self, stays: list[Stay]) -> Chart:
        days = Period(stays[0].days.first, stays[-1].days.last)
        now, unit = self._use(self.split.readings, stays)
        title = Text("Heating of {flat} compared with a year earlier", flat=stays[0].unit_name)
        current = Figure(Text("This period"), rounded(now), unit)
        if (before := self._before(stays[0], days)) is None:
            unknown = Figure(Text("A year earlier"), Text("no figure for you"))
            return Chart(title, (current, unknown))
        if (weather := self._weather(stays[0].unit, days)) is None:
            lacks(self.split.charge, Text("`degree_days` of both years for the chart (§ 6 k)"))
            caption = Text("Not corrected for the weather, as the degree-days are not known.")
            earlier = Figure(Text("A year earlier"), rounded(before), unit)
            return Chart(title, (current, earlier), caption)
        caption = Text(
            "The earlier use of {before} × {now} degree-days now / {then} then (annex 4).",
            before=rounded(before),
            now=rounded(weather[0], 1),
            then=rounded(weather[1], 1),
        )
        corrected = rounded(before * weather[0] / weather[1])
        earlier = Figure(Text("A year earlier, in this period's weather"), corrected, unit)
        return Chart(title, (current, earlier), caption)

    def _use(self, measure: Measure, stays: list[Stay]) -> tuple[Fraction, str]:
        if self.split.law.compares_corrected or not measure.devices:
            return total(measure.amounts[stay] for stay in stays), measure.unit
        stay, site = stays[0], self.split.charge.basis.site
        meters = {m.id for place in site.ever_below(stay.unit) for m in site.meters_at(place)}
        own = [
            device
            for payer, device in measure.devices
            if payer == stay.payer and meters.intersection(device.meter.split(", "))
        ]
        return raw_units(measure, own)

    def _earlier(self, days: Period) -> Basis:
        if days not in self._bases:
            self._bases[days] = self.split.charge.basis.over(year_earlier(days))
        return self._bases[days]

    def _before(self, stay: Stay, days: Period) -> Fraction | None:
        """The payer's own earlier use. An earlier occupant's is not theirs to see."""
        basis, key = self.split.charge.basis, self.split.readings.key
        then = year_earlier(days)
        held = [span for row, span in basis.site.occupancy(stay.unit, then) if row.id == stay.payer]
        if sum(map(len, held)) != len(then):
            return None
        if stay.unit in self.options.previous_units and days == basis.period:
            return Fraction(self.options.previous_units[stay.unit])
        try:
            measure = self._earlier(days).within(stay.unit).measure(key)
        except HubError:
            # A fault in last year's data must not stop this year's bill.
            return None
        starts = [
            (d.first_time.date() if d.first_time else d.days.first) for _, d in measure.devices
        ]
        if not starts or min(starts) > then.first + LATE_START:
            return None
        gaps = GAPS & {finding.code for finding in measure.findings}
        # Short gaps in the weather are bridged, or else no degree-days would come out.
        if gaps - WEATHER_GAPS or (gaps and not self._degree_days_then(stay.unit, days)):
            return None
        return self._use(measure, list(measure.amounts))[0]

    def _degree_days_then(self, unit_id: str, days: Period) -> Fraction | None:
        indoor = Fraction(self.split.law.indoor_temperature)
        return self._earlier(days).climate(unit_id).degree_days(year_earlier(days), indoor)

    def _weather(self, unit_id: str, days: Period) -> tuple[Fraction, Fraction] | None:
        if given := self.options.degree_days:
            return Fraction(given.now), Fraction(given.before)
        basis, indoor = self.split.charge.basis, Fraction(self.split.law.indoor_temperature)
        key = basis.site.building_of(unit_id).id, days
        if key not in self._weathers:
            try:
                now = basis.climate(unit_id).degree_days(days, indoor)
                then = self._degree_days_then(unit_id, days)
            except HubError:
                now = then = None
            self._weathers[key] = (now, then) if now and then else None
        return self._weathers[key]
