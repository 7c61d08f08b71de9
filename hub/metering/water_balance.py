"""The main meter less the sub-meters: common use, leaks, meter error and theft."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from zoneinfo import ZoneInfo

from hub.metering.consumption import Presence, Row, combined, common_unit, is_summed, presences
from hub.metering.damage import PartlyDamaged, partial_result
from hub.metering.measurements import Measurements
from hub.model.display_names import term
from hub.model.errors import HubError
from hub.model.json import Json, warnings_json
from hub.model.meters import Meter
from hub.model.periods import DAY, END_OF_TIME, FIRST_INSTANT, Period, Step, local
from hub.model.site import Site
from hub.model.text import Finding, Text


@dataclass(frozen=True, slots=True)
class BalanceRow:
    main: Row
    subs: Row

    @property
    def difference(self) -> Fraction | None:
        if self.main.value is None or self.subs.value is None:
            return None
        return self.main.value - self.subs.value

    @property
    def partial(self) -> bool:
        """Whether a meter lacks readings, so that the difference holds its use too."""
        return self.main.partial or self.subs.partial

    @property
    def percent(self) -> Fraction | None:
        """None where the difference is incomplete, as it would pass for a loss."""
        if self.difference is None or not self.main.value or self.partial:
            return None
        return 100 * self.difference / self.main.value


@dataclass(frozen=True, slots=True)
class WaterBalance:
    """A place's main meters against the sum of its sub-meters."""

    unit: str
    zone: ZoneInfo
    total: BalanceRow
    rows: list[BalanceRow]
    findings: list[Finding]

    def as_json(self) -> Json:
        """As `cemhub water-balance --json` prints it."""

        def figures(row: BalanceRow) -> Json:
            return {
                "main": row.main.value,
                "subs": row.subs.value,
                "difference": row.difference,
                "percent": row.percent,
                **{
                    name: True for side in (row.main, row.subs) for name in side.details_json(False)
                },
            }

        return {
            "unit": self.unit,
            **figures(self.total),
            "rows": [{**row.main.span_json(self.zone), **figures(row)} for row in self.rows],
            "warnings": warnings_json(self.findings),
        }


def main_meters(site: Site, place_id: str, medium: str, period: Period) -> list[Presence]:
    """The main meters at and below a place, each for the time when no other one feeds it."""
    present = presences(site, place_id, medium, period)
    mains = [p for p in present if p.meter.role == "main" and is_summed(p.meter)]
    found: list[Presence] = []
    for main in mains:
        above = {place.id for place in site.lineage(main.meter.place, period.last)[1:]}
        feeders = [other.meter for other in mains if other.meter.place in above]
        found += _unfed(main, feeders, site.zone(place_id)) if feeders else [main]
    return found


def _unfed(main: Presence, feeders: list[Meter], zone: ZoneInfo) -> Iterator[Presence]:
    """The times when no feeder is installed, but for the hours that a feeder's swap takes."""
    start, end = main.span(zone)
    fed_until = FIRST_INSTANT
    for fitted, removed in [*sorted((m.start, m.end) for m in feeders), (END_OF_TIME, END_OF_TIME)]:
        since, until = max(fed_until, start), min(fitted, end)
        if since < until and fitted - fed_until >= DAY:
            days = Period(local(since, zone).date(), local(until - 1, zone).date())
            yield Presence(main.meter, days, since, until)
        fed_until = max(fed_until, removed)


def water_balance(
    source: Measurements,
    place_id: str,
    medium: str,
    period: Period,
    by: Step | None = None,
    *,
    interpolate: bool = False,
) -> WaterBalance:
    mains = main_meters(source.site, place_id, medium, period)
    present = presences(source.site, place_id, medium, period)
    subs = [p for p in present if p.meter.role == "sub" and is_summed(p.meter)]
    if not mains or not subs:
        role = "sub" if mains else "main"
        raise HubError(
            Text(
                "place '{id}' has no {medium} meter with the role '{role}'",
                id=place_id,
                medium=term(medium),
                role=term(role),
            ),
            field="medium",
        )
    unit = common_unit(presence.meter for presence in [*mains, *subs])
    (main, main_gaps), (below, gaps_below) = (
        partial_result(partial(combined, source, meters, unit, period, by, interpolate=interpolate))
        for meters in (mains, subs)
    )
    rows = [BalanceRow(*pair) for pair in zip(main.rows, below.rows, strict=True)]
    total = BalanceRow(main.total, below.total)
    balance = WaterBalance(unit, main.zone, total, rows, main.findings + below.findings)
    if gaps := main_gaps + gaps_below:
        raise PartlyDamaged(balance, gaps)
    return balance
