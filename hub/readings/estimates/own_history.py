"""The use to expect of a meter from its own past, by the day or by the degree-day."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from hub.metering.damage import none_if_damaged
from hub.metering.use import indicated_use
from hub.model.display_names import unit_symbol
from hub.model.meters import Meter, Status
from hub.model.periods import Period
from hub.model.series import Ints
from hub.model.text import Finding, Text
from hub.model.units import HEAT, conversion
from hub.readings.estimates import formulas
from hub.readings.estimates.failure import Failure
from hub.readings.estimates.profile import Profile, days_over
from hub.readings.estimates.weather import INDOOR, cold

# What makes a span's use unfit to learn from.
UNSOUND = frozenset(
    {"no-readings", "gaps", "unexplained-drop", "below-estimate", "missed-reset", "large-rollover"}
    | {"impossible-use"}
)


@dataclass(frozen=True, slots=True)
class _Sample:
    """Measured use, as the failed meter would have indicated it."""

    start: int
    end: int
    use: Fraction


@dataclass(frozen=True, slots=True)
class _Scale:
    """What the days are weighed by, and its words in the working."""

    weights: Callable[[Failure, Period], list[Fraction] | None]
    count: Callable[[Fraction], Text]
    rate: Callable[[Fraction], Text]
    preface: tuple[Text, ...] = ()


_DAYS = _Scale(
    lambda _, days: [Fraction(1)] * len(days),
    lambda count: Text("{count} days", count=count),
    lambda rate: Text("{rate} a day", rate=rate),
)
_DEGREE_DAYS = _Scale(
    lambda failure, days: cold(failure.source, failure.meter, days),
    lambda count: Text("{count} degree-days", count=count),
    lambda rate: Text("{rate} a degree-day", rate=rate),
    (Text("Degree-days are counted below {base} °C.", base=INDOOR),),
)


def from_history(failure: Failure, days: Period) -> list[Fraction]:
    """The use on each of the days, as indicated."""
    samples = []
    for period in failure.comparable():
        if sample := _sample(failure, period):
            samples.append(sample)
        else:
            failure.pass_over(period)
    if not samples:
        raise failure.without_history()
    is_heat = failure.meter.medium in HEAT
    scaled = is_heat and failure.source.settings.failure_scaling == "degree_days"
    by_weather = failure.method == "degree-days" or scaled
    if by_weather and (amounts := _scaled(failure, days, samples, _DEGREE_DAYS)) is not None:
        failure.note(formulas.RECENT if failure.method == "degree-days" else formulas.BY_WEATHER)
        return amounts
    if failure.method == "degree-days":
        raise failure.refusal(
            Text(
                "degree-days need the outdoor temperature during the failure, and comparable"
                " days with heating and with the outdoor temperature"
            ),
            "method",
        )
    if by_weather:
        text = Text(
            "The estimate of meter {meter} is not corrected for the weather, for lack of"
            " degree-days.",
            meter=failure.meter.id,
        )
        failure.findings.append(Finding("no-weather", failure.meter.id, text))
    amounts = _scaled(failure, days, samples, _DAYS)
    assert amounts is not None
    failure.note(formulas.BY_DAYS if is_heat and not scaled else formulas.PERIODS)
    return amounts


def _scaled(
    failure: Failure, days: Period, samples: list[_Sample], scale: _Scale
) -> list[Fraction] | None:
    """The samples' mean use for a unit of the scale, on each day. None if a weight is unknown."""
    unit, zone = unit_symbol(failure.meter.unit), failure.subject.zone
    if (weights := scale.weights(failure, days)) is None:
        return None
    rates, lines = [], list(scale.preface)
    for sample in samples:
        over = days_over(sample.start, sample.end, zone)
        then = scale.weights(failure, over)
        if not then or not (
            count := Profile.of(over, zone, then).between(sample.start, sample.end)
        ):
            return None
        rates.append(sample.use / count)
        text = Text(
            "{start} to {end}: {use} {unit} ÷ {count} = {rate}",
            start=failure.subject.local(sample.start),
            end=failure.subject.local(sample.end),
            use=sample.use,
            unit=unit,
            count=scale.count(count),
            rate=scale.rate(rates[-1]),
        )
        lines.append(text)
    rate, total = sum(rates, Fraction(0)) / len(rates), sum(weights, Fraction(0))
    text = Text(
        "{first} to {last}: {rate} × {count} = {use} {unit}",
        first=days.first,
        last=days.last,
        rate=scale.rate(rate),
        count=scale.count(total),
        use=rate * total,
        unit=unit,
    )
    failure.working.extend([*lines, text])
    return [rate * weight for weight in weights]


@none_if_damaged
def _sample(failure: Failure, period: Period) -> _Sample | None:
    """The use from one real reading to another around a period, through swaps."""
    zone, own = failure.subject.zone, failure.meter
    line = list(_line_of_meters(failure))
    start, end = period.start(zone), period.end(zone)
    if own.kind == "counter":
        times = np.unique(np.concatenate([_read_at(failure, meter) for meter in line]))
        times = (
            times[times <= failure.start] if start < failure.start else times[times >= failure.end]
        )
        if not len(times) or times[0] >= end or times[-1] <= start:
            return None
        start = int(times[max(int(np.searchsorted(times, start, side="right")) - 1, 0)])
        end = int(times[min(int(np.searchsorted(times, end)), len(times) - 1)])
    total, covered = Fraction(0), 0
    for meter in (meter for meter in line if meter.lives_in(start, end)):
        use = indicated_use(failure.source, meter, [start, end])
        if use.estimated[0] or not use.known[0] or UNSOUND & {f.code for f in use.findings}:
            return None
        scale = Fraction(meter.factor) / Fraction(own.factor) * conversion(meter.unit, own.unit)
        total += use.amounts[0] * scale
        covered += min(end, meter.end) - max(start, meter.start)
    return _Sample(start, end, total) if covered == end - start > 0 else None


def _read_at(failure: Failure, meter: Meter) -> Ints:
    accepted = failure.source.counter(meter).accepted
    return accepted[accepted.statuses != Status.ESTIMATED].times


def _line_of_meters(failure: Failure) -> Iterator[Meter]:
    """The meter, and those that it replaced: by a recorded swap, or plainly so in the table."""
    meter = failure.meter
    while True:
        yield meter
        before = [
            other
            for other in failure.source.site.meters_at(meter.place)
            if other.end == meter.start
            and (other.medium, other.kind, other.role) == (meter.medium, meter.kind, meter.role)
        ]
        swapped = failure.subject.store.changes.replaced_by(meter.number)
        before = [other for other in before if other.number == swapped] or before
        if len(before) != 1:
            return
        meter = before[0]
