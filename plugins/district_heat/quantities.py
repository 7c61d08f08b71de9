"""Every quantity that an invoice needs, month by month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from fractions import Fraction

from hub import HubError, Period, Text, rounded

from . import peaks
from .contract import Kind, Monthly, month_id, name_of
from .formulas import NOTHING, Worked
from .sources import Sources
from .stored import Stored
from .substitutes import substitutes

HOUR = 3600
# A meter whose smallest step is more than this share of a peak is too coarse to show it.
MAX_STEP_SHARE = Fraction(5, 100)


@dataclass(frozen=True, slots=True)
class Heat:
    """One supply in one month. All is in GJ but the peak, which is in kW."""

    drawn: Worked
    substituted: Worked = NOTHING
    too_warm: Worked = NOTHING
    peak: Worked | None = None


@dataclass(frozen=True, slots=True)
class Month:
    days: Period
    heat: dict[Kind, Heat]
    make_up_tonnes: Worked = NOTHING
    returned_m3: Worked = NOTHING
    lost_tonnes: Worked = NOTHING


@dataclass(frozen=True, slots=True)
class Correction:
    """GJ added to the estimate for some days of one month."""

    kind: Kind
    days: Period
    gj: Worked


@dataclass(frozen=True, slots=True)
class Quantities:
    months: list[Month]
    corrections: list[Correction] = field(default_factory=list)


def gather(sources: Sources, days: Period) -> Quantities:
    """Gather the quantities for one month of the contract's year, or for all of them."""
    months = [_month(sources, month) for month in days.months()]
    return Quantities(months, list(_corrections(sources, days)))


def _month(sources: Sources, month: Period) -> Month:
    contract = sources.contract

    def water(figures: Monthly, meters: Sequence[str], unit: str, setting: str) -> Worked:
        if not meters and name_of(month) not in figures:
            return NOTHING
        return sources.quantity(figures, meters, month, unit, setting)

    heat = {kind: _heat(sources, kind, month) for kind in contract.supplies}
    make_up = returned = lost = NOTHING
    if own := contract.make_up_water:
        make_up = water(own.tonnes, own.meters, "t", "make_up_water.tonnes")
    if steam := contract.condensate:
        returned = water(steam.returned_m3, steam.meters, "m3", "condensate.returned_m3")
        lost = water(steam.lost_tonnes, [], "t", "condensate.lost_tonnes")
    return Month(month, heat, make_up, returned, lost)


def _heat(sources: Sources, kind: Kind, month: Period) -> Heat:
    supply, substituted = sources.contract.supplies[kind], NOTHING
    for substitute in substitutes(sources, kind):
        if days := month.clipped(substitute.failure.first, substitute.failure.last):
            step = Text("the meter failed from {first} to {last}", first=days.first, last=days.last)
            substituted += substitute.over(days).after(Worked(Fraction(0), (step,)))
    sound = [day for day in month if not any(day in failure.days for failure in supply.failures)]
    pieces = [month] if name_of(month) in supply.drawn_gj else _runs(sound)
    drawn = sum((sources.drawn(kind, piece) for piece in pieces), NOTHING)
    too_warm = _too_warm(sources, kind, month, sound)
    if too_warm.value > drawn.value + substituted.value:
        cause = Text(
            "{supply}: more heat was returned too warm in {month} than drawn",
            supply=kind,
            month=month_id(month),
        )
        raise HubError(cause, field=f"{kind}.too_warm_gj")
    peak = _peak(sources, kind, month) if sources.contract.peak_counts(kind, month) else None
    return Heat(drawn, substituted, too_warm, peak)


def _runs(days: list[date]) -> list[Period]:
    """Days in order, joined into unbroken periods."""
    firsts = [day for day in days if day - timedelta(1) not in days]
    lasts = [day for day in days if day + timedelta(1) not in days]
    return list(map(Period, firsts, lasts))


def _too_warm(sources: Sources, kind: Kind, month: Period, sound: list[date]) -> Worked:
    supply, stored = sources.contract.supplies[kind], sources.stored
    if name_of(month) in supply.too_warm_gj:
        return sources.quantity(supply.too_warm_gj, [], month, "GJ", f"{kind}.too_warm_gj")
    if not stored or not supply.return_meter or supply.return_limit is None:
        return NOTHING
    warm = stored.warm_days(supply.return_meter, supply.return_limit, month)
    runs = _runs([day for day in warm if day in sound])
    return sum((sources.drawn(kind, run) for run in runs), NOTHING)


def month_peaks(sources: Sources, month: Period) -> Fraction:
    """The sum of the peaks that count in a month and are known, in kW."""
    contract = sources.contract
    counted = [kind for kind in contract.supplies if contract.peak_counts(kind, month)]
    found = (_peak(sources, kind, month) for kind in counted)
    return sum((peak.value for peak in found if peak), Fraction(0))


def _peak(sources: Sources, kind: Kind, month: Period) -> Worked | None:
    supply = sources.contract.supplies[kind]
    if name_of(month) in supply.peak_kw:
        return sources.quantity(supply.peak_kw, [], month, "kW", f"{kind}.peak_kw")
    if (
        supply.meters
        and sources.stored
        and (peak := _read_peak(sources, sources.stored, kind, month))
    ):
        return peak
    text = Text(
        "The peak of [{supply}] in {month} is not known, so an overrun may be missing.",
        supply=kind,
        month=month_id(month),
    )
    sources.warn("peak-unknown", kind, text)
    return None


def _read_peak(sources: Sources, stored: Stored, kind: Kind, month: Period) -> Worked | None:
    contract, supply = sources.contract, sources.contract.supplies[kind]
    faults = [(stored.instant(f.start), stored.instant(f.end)) for f in contract.faults]
    faults += [(f.days.start(stored.zone), f.days.end(stored.zone)) for f in supply.failures]
    left_out = [(a, b + int(contract.terms.hours_after_fault * HOUR)) for a, b in faults]
    span = month.start(stored.zone), month.end(stored.zone)
    traces, guessed = stored.traces(supply.meters, month)
    if not (peak := peaks.highest(traces, span, [*left_out, *guessed])):
        return None
    if (unseen := peaks.unseen_seconds(traces, span, left_out)) > peaks.QUARTER + peaks.JITTER:
        text = Text(
            "The readings of [{supply}] are too sparse for a quarter-hour peak during {hours} h of"
            " {month}. The peak is at least {kw} kW, and an overrun may be higher than shown.",
            supply=kind,
            hours=rounded(Fraction(unseen, HOUR), 1),
            month=month_id(month),
            kw=rounded(peak.kw, 1),
        )
        sources.warn("sparse-readings", kind, text)
    if peak.resolution_kw > MAX_STEP_SHARE * peak.kw:
        text = Text(
            "The meter of [{supply}] counts in steps so large that the peak of {month} may be off"
            " by {kw} kW.",
            supply=kind,
            month=month_id(month),
            kw=rounded(peak.resolution_kw, 1),
        )
        sources.warn("coarse-readings", kind, text)
    step = Text(
        "from {start}: {mj} MJ × 1000 / {seconds} s = {kw} kW",
        start=stored.moment(peak.start),
        mj=peak.gj * 1000,
        seconds=peak.end - peak.start,
        kw=peak.kw,
    )
    return Worked(peak.kw, (step,))


def _corrections(sources: Sources, billed: Period) -> Iterator[Correction]:
    """The estimates billed again: in a month those that fall due, in the year all known."""
    year = sources.contract.days
    for kind in sources.contract.supplies:
        for substitute in filter(lambda s: s.is_provisional, substitutes(sources, kind)):
            failure = substitute.failure
            due = billed == year or billed in substitute.later_months()[-1:]
            for days in (failure.days.clipped(year.first, year.last) or failure.days).months():
                if due and (gj := substitute.correction(days)):
                    yield Correction(kind, days, gj)
                elif due or days.first in billed:
                    text = Text(
                        "The hot water from {first} to {last} is estimated with no history. It is"
                        " billed again when the later use is known.",
                        first=failure.first,
                        last=failure.last,
                    )
                    sources.warn("billed-again", kind, text)
