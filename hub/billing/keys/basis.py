"""What costs are split over: the flats, their payers, and every key's units."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Self

from hub.billing.keys.fixed_keys import UNITS, merged_away, standing_measure
from hub.billing.keys.measure import Measure
from hub.billing.keys.meter_gaps import meter_gaps, places_without_main
from hub.billing.keys.meter_use import (
    Ends,
    ReadingPolicy,
    billed_use,
    device_use,
    meter_use,
    part_of_row,
)
from hub.billing.keys.metered import FlatUse, add_meters, outsized_uses, while_in_use
from hub.billing.keys.rooms import WEIGHTED_DEGREE_DAYS, add_rooms
from hub.billing.keys.sales import SalePolicy
from hub.billing.keys.stays import stays_in, uncounted_people, units_below
from hub.billing.plan_errors import OptionError
from hub.metering.climate import Climate
from hub.metering.consumption import Presence, common_unit, is_summed, presences
from hub.metering.degree_days import DegreeDays, degree_days
from hub.metering.measurements import Measurements
from hub.metering.openings import missed_by_issued_run
from hub.metering.unread_moves import Scale, heat_scale
from hub.metering.use import boundaries_of
from hub.metering.water_balance import main_meters
from hub.model.bills import Carryover, Credit, DeviceUse, Figure, Stay
from hub.model.display_names import key_name, term
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import ONE_DAY, Period, year_up_to
from hub.model.suggestions import suggestion
from hub.model.text import Finding, Text
from hub.model.units import HEAT, MEDIA, conversion, dimension

METERED = [name for name, medium in MEDIA.items() if medium.kind == "counter"]
# Without issued runs to tell, a credit is traced back over this many days.
MAX_CREDIT_AGE = timedelta(3 * 366)


@dataclass(slots=True)
class Evidence:
    """What a run has relied on, in order and without repeats."""

    findings: dict[Finding, None] = field(default_factory=dict)
    # The services that used each device, by payer. Main meters have the payer "".
    devices: dict[tuple[str, DeviceUse], dict[str, None]] = field(default_factory=dict)
    # The key that each service measured first.
    media: dict[str, str] = field(default_factory=dict)
    # By service, the hub's own settings that had a say in it.
    notes: dict[str, dict[Text, None]] = field(default_factory=dict)
    # By service, what its payers are told of their credits.
    figures: dict[str, dict[tuple[str, Figure], None]] = field(default_factory=dict)
    # Both pass between periods. The credits are by flat and key: those brought, and those left.
    ends: dict[Ends, None] = field(default_factory=dict)
    credits: dict[tuple[str, str], tuple[Sequence[Credit], ...]] = field(default_factory=dict)

    def carryovers(self) -> tuple[Carryover, Carryover]:
        """What the period takes over, and what it hands over."""
        brought, carried = (
            Carryover(
                tuple(dict.fromkeys(filter(None, (ends[side] for ends in self.ends)))),
                tuple(credit for both in self.credits.values() for credit in both[side]),
            )
            for side in (0, 1)
        )
        return brought, carried


class Basis:
    """A billing unit in a period. Whatever is measured through it appears on the statements."""

    def __init__(self, source: Measurements, places: Sequence[str], period: Period) -> None:
        # The building's tables.
        self.site = source.site
        # The days that are billed.
        self.period = period
        self.evidence = Evidence()
        self._source = source
        # The ids of the places that make up the billing unit.
        self.places = places
        self._service = ""
        every = {unit: stays_in(self.site, unit, period) for unit in self._flats_below(places)}
        # Each flat's stays, in the order of time.
        self.flats: dict[str, list[Stay]] = {unit: stays for unit, stays in every.items() if stays}
        self._all_flats = self.flats
        self._units = set(every)
        # By unit: the earlier owners whose days are billed to the last one.
        self._buyers: dict[str, dict[str, str]] = {}
        self._metered: dict[tuple[object, ...], FlatUse] = {}
        self._policy: ReadingPolicy | None = None
        self._key_units: dict[str, str] = {}
        self._presences: dict[str, dict[str, list[Presence]]] = {}
        self._degree_days: dict[str, DegreeDays] = {}
        self._climates: dict[str, Climate] = {}

    @property
    def stays(self) -> list[Stay]:
        """Those of all flats."""
        return [stay for stays in self.flats.values() for stay in stays]

    def _after_sales(self, policy: SalePolicy) -> Self:
        """The same, with sellers' days given to buyers. Nothing may have been measured yet."""
        view, site, period = copy(self), self.site, self.period
        for unit_id in policy.by_unit:
            if self.flats_at([unit_id], "sale_by_unit") != {unit_id}:
                cause = Text("`sale_by_unit` is by unit, and '{id}' is not one", id=unit_id)
                raise OptionError("sale_by_unit", cause)
        view._buyers = {unit: policy.buyers(site, unit, period) for unit in self.flats}
        view.flats = view._all_flats = {
            unit: list(map(view._taken_over, stays)) for unit, stays in self.flats.items()
        }
        self.warn(*(found for unit in self.flats for found in policy.findings(site, unit, period)))
        return view

    def _taken_over(self, stay: Stay) -> Stay:
        payer = self._paying_for(stay.payer, stay.unit, stay.days.first)
        return stay if payer == stay.payer else replace(stay, payer=payer, taken_over=True)

    def _paying_for(self, payer: str, unit_id: str, day: date) -> str:
        """The payer themselves, unless the unit's buyer takes their place on that day."""
        row = self.site.occupant_near(payer, day)
        # A seller may stay on as a tenant.
        is_tenant = row is not None and row.role != "owner"
        return payer if is_tenant else self._buyers.get(unit_id, {}).get(payer, payer)

    def _used_as(self, uses: Collection[str] | None) -> Self:
        """The same, but only the days on which units have one of these uses. None is all."""
        if uses is None:
            return self
        view, place_on = copy(self), self.site.place_near
        kept = {
            unit: [stay for stay in stays if place_on(unit, stay.days.first).used_as in uses]
            for unit, stays in self.flats.items()
        }
        view.flats = {unit: stays for unit, stays in kept.items() if stays}
        if not view.flats:
            raise OptionError("uses", Text("no unit that it covers has one of its `uses`"))
        return view

    def for_service(self, service_id: str) -> Self:
        view = copy(self)
        view._service = service_id
        return view

    def scratch(self) -> Self:
        """The same, but nothing that is measured through it reaches the bill."""
        view = copy(self)
        view.evidence = Evidence()
        return view

    def without(self, place_ids: Iterable[str]) -> Self:
        """The same, less the flats at and below some places."""
        gone = self.flats_at(place_ids, "exclude")
        view = copy(self)
        view.flats = {unit: stays for unit, stays in self.flats.items() if unit not in gone}
        return view

    def within(self, place_id: str) -> Self:
        """The same, but only the flats at and below one place."""
        view = copy(self)
        kept = self._flats_below([place_id])
        view.flats = {unit: self.flats[unit] for unit in kept if unit in self.flats}
        return view

    def with_reading_policy(
        self,
        *,
        heat_scale: Callable[[str, Period], tuple[Text, Callable[[Period], Fraction]]]
        | None = None,
        divide_moves: bool = True,
        resumed: Iterable[str] = (),
    ) -> Self:
        """The same, with a rule's own choices for readings that are missing.

        `heat_scale` gets a flat and the days around a move with no reading. It returns the name of
        a scale, and a function that weighs some of those days. Without `divide_moves`, such a move
        goes by the last reading before it. The `resumed` flats open on their last reading before
        the period, however old it is.
        """
        view = copy(self)
        scale = heat_scale or self._heat_scale
        view._policy = ReadingPolicy(scale, divide_moves, frozenset(resumed))
        return view

    def over(self, period: Period) -> "Basis":
        """The same flats in another period, for comparison. Its evidence is its own."""
        other = Basis(self._source, list(self.flats), period)
        # By themselves, these flats' meters might add up in another unit.
        other._key_units = dict(self._key_units)
        return other

    def flats_at(self, place_ids: Iterable[str], option: str) -> set[str]:
        """The flats that a plan's option names. One not of this billing unit is refused."""
        found: set[str] = set()
        for place_id in place_ids:
            units = self._flats_below([place_id]) if place_id in self.site.places else []
            if self._units.isdisjoint(units):
                hint = suggestion(place_id, self._all_flats)
                raise OptionError(
                    option,
                    Text(
                        "'{id}' is not among the flats being billed{hint}", id=place_id, hint=hint
                    ),
                )
            found.update(units)
        return found

    @property
    def findings(self) -> list[Finding]:
        """What has been found doubtful so far."""
        return list(self.evidence.findings)

    def warn(self, *findings: Finding) -> None:
        """Add warnings to the bill."""
        self.evidence.findings.update(dict.fromkeys(findings))

    def measure(self, key: str, shares: Mapping[str, Decimal] | None = None) -> Measure:
        """Every stay's units of a key. `shares` are those of the key "fixed", by flat."""
        if key in METERED or key == "degree_days":
            return self._measured(key)
        # The site also holds buildings that only lend a sensor, and may be another manager's.
        buildings = {self.site.building_of(place_id).id for place_id in self.places}
        own = [place_id for top in buildings for place_id in self.site.ever_below(top)]
        numbers = {name for place in own for row in self.site.places[place] for name in row.numbers}
        if key not in UNITS and key not in numbers:
            known = [*METERED, "degree_days", *UNITS, *numbers]
            raise OptionError(
                "key", Text("'{key}' is not a key{hint}", key=key, hint=suggestion(key, known))
            )
        for unit_id in shares or {}:
            if self.flats_at([unit_id], "shares") != {unit_id}:
                raise OptionError(
                    "shares", Text("`shares` are by flat, and '{id}' is not one", id=unit_id)
                )
        measure = standing_measure(self.site, key, self.stays, self.period, shares or {})
        self.warn(*merged_away(self.site, measure))
        self.warn(*uncounted_people(self.site, self.stays) if key == "persons" else ())
        return measure

    @property
    def source(self) -> Measurements:
        """The readings themselves. What is taken from here alone appears on no statement."""
        return self._source

    def meters_of(self, unit_id: str, medium: str) -> list[tuple[Meter, Period]]:
        """The meters behind a flat's key, each with the days on which it is the flat's."""
        return [(presence.meter, presence.days) for presence in self._meters(medium)[unit_id]]

    def device_uses(self, unit_id: str, medium: str, days: Period) -> list[DeviceUse]:
        """What each of a flat's meters bills on some days, after moves and credits are settled."""
        return [
            part_of_row(self._source, row, shared, self._reading_policy)
            for row in self._flat_use(medium, unit_id).rows
            if (shared := days.clipped(row.days.first, row.days.last))
            and row.meter.lives_in(*shared.edges(self.site.zone(unit_id), None))
        ]

    def climate(self, place_id: str) -> Climate:
        """The heating days and the weather of a place's building."""
        building = self.site.building_of(place_id).id
        if building not in self._climates:
            self._climates[building] = Climate(self._source, building, self.period)
        self._note(self._climates[building].notes)
        return self._climates[building]

    def losses(self, medium: str) -> tuple[Fraction, Fraction]:
        """What the main meters and what all the flats' meters measured, in the key's unit."""
        main = self.main_use(self.places, medium)
        if main is None:
            raise OptionError(
                "losses",
                Text("`losses` needs a {medium} meter with the role 'main'", medium=term(medium)),
            )
        self.warn(*places_without_main(self.site, self.places, medium, self.period))
        everyone = self.scratch()
        everyone.flats = self._all_flats
        flats = everyone.measure(medium)
        # A flat that pays nothing here still decides how much counts as lost.
        self.warn(*(finding for finding in flats.findings if finding.code != "no-meter"))
        return main, flats.total

    def main_use(self, place_ids: Iterable[str], medium: str) -> Fraction | None:
        """What some places' main meters measured, in the key's unit; None if they have none."""
        mains: dict[Presence, None] = {}
        for place_id in place_ids:
            own = main_meters(self.site, place_id, medium, self.period)
            self.warn(*meter_gaps(self._source, place_id, own, self.period))
            mains.update(dict.fromkeys(own))
        uses = [use for main in mains if (use := self._main_use(main, medium)) is not None]
        return sum(uses, Fraction(0)) if uses else None

    def _main_use(self, main: Presence, medium: str) -> Fraction | None:
        meter = main.meter
        edges = main.span(self.site.zone(meter.place))
        if not meter.lives_in(*edges):
            return None
        if dimension(meter.unit) != dimension(unit := self.unit_of(medium)):
            raise HubError(
                Text("the main meter '{id}' does not count in {unit}", id=meter.id, unit=unit)
            )
        use, shared = billed_use(self._source, meter, edges, {})
        ends = use.opening, use.closing
        device = device_use(self._source, meter, main.days, use.amounts[0], use.estimated[0], ends)
        self.evidence.ends[shared] = None
        self._record([("", device)], use.findings)
        return device.converted * conversion(meter.unit, unit)

    def _flats_below(self, place_ids: Sequence[str]) -> list[str]:
        found = units_below(self.site, place_ids, self.period)
        for unit_id, throughout in found.items():
            if not throughout:
                text = Text(
                    "Flat {unit} is under {places} for only a part of the period, but counts as"
                    " being there for all of it.",
                    unit=unit_id,
                    places=", ".join(place_ids),
                )
                self.warn(Finding("flat-moved", unit_id, text, grave=True))
        return list(found)

    @property
    def _reading_policy(self) -> ReadingPolicy:
        return self._policy or ReadingPolicy(self._heat_scale)

    def _heat_scale(self, unit_id: str, whole: Period) -> Scale:
        return heat_scale(self.climate(unit_id), whole)

    def _measured(self, key: str) -> Measure:
        measure, evidence = Measure(key, self.unit_of(key)), self.evidence
        for unit_id in self.flats:
            flat = self._flat_use(key, unit_id)
            stays = self.flats[unit_id]
            is_whole = len(stays) == len(self._all_flats[unit_id])
            measure.include(flat.measure if is_whole else while_in_use(flat.measure, stays))
            evidence.ends.update(dict.fromkeys(flat.ends))
            evidence.credits[unit_id, key] = flat.brought, flat.credits
            evidence.figures.setdefault(self._service, {}).update(dict.fromkeys(flat.figures))
        measure.findings += outsized_uses(measure)
        self.evidence.media.setdefault(self._service, key)
        self._record(measure.devices, measure.findings)
        if key == "degree_days":
            self._note(note for one in self._degree_days.values() for note in one.heating.notes)
        return measure

    def _note(self, notes: Iterable[Text]) -> None:
        self.evidence.notes.setdefault(self._service, {}).update(dict.fromkeys(notes))

    def _record(self, devices: list[tuple[str, DeviceUse]], findings: list[Finding]) -> None:
        self.warn(*findings)
        for device in devices:
            self.evidence.devices.setdefault(device, {})[self._service] = None

    def _flat_use(self, key: str, unit_id: str) -> FlatUse:
        policy = self._reading_policy
        scale = policy.heat_scale if key in HEAT and self._policy else None
        how = key, unit_id, scale, policy.divides, unit_id in policy.resumed
        if how not in self._metered:
            self._metered[how] = self._of_flat(key, unit_id)
        return self._metered[how]

    def _of_flat(self, key: str, unit_id: str) -> FlatUse:
        measure, stays = Measure(key, self.unit_of(key)), self._all_flats[unit_id]
        flat = FlatUse(measure)
        for stay in stays:
            measure.add(stay, Fraction(0))
        if key == "degree_days":
            self._add_degree_days(measure, unit_id, stays)
        else:
            meters = self._meters(key)[unit_id]
            uses = [meter_use(self._source, one, stays, self._reading_policy) for one in meters]
            buyers = self._buyers.get(unit_id, {})
            add_meters(flat, self._source, uses, self._credits_brought(key, unit_id), buyers)
            days = Period(stays[0].days.first, stays[-1].days.last)
            measure.findings += meter_gaps(self._source, unit_id, meters, days)
            start = self.period.start(self.site.zone(unit_id))
            for one in meters:
                measure.findings += missed_by_issued_run(self._source, one.meter, start)
        if not measure.devices:
            measure.unmetered.add(unit_id)
            text = Text("Flat {unit} has no meter for {key}.", unit=unit_id, key=key_name(key))
            measure.findings.append(Finding("no-meter", unit_id, text, grave=True))
        if negative := [stay for stay, amount in measure.amounts.items() if amount < 0]:
            raise HubError(
                Text(
                    "the {key} use of flat {unit} is below zero",
                    key=term(key),
                    unit=negative[0].unit,
                )
            )
        return flat

    def _credits_brought(self, key: str, unit_id: str) -> Sequence[Credit]:
        """What the issued run before left; without one, what a bill for the year before would."""
        last_day = self.period.first - ONE_DAY
        for handover in self._source.handovers(last_day):
            if (unit_id, key) in handover.credits:
                return handover.credits[unit_id, key]
        zone = self.site.zone(unit_id)
        since, until = Period(last_day - MAX_CREDIT_AGE, last_day).edges(zone, None)
        meters = (presence.meter for presence in self._meters(key)[unit_id])
        if any(
            len(boundaries_of(self._source, meter, until).undercuts.between(since, until))
            for meter in meters
            if meter.kind == "counter" and meter.lives_in(since, until)
        ):
            with suppress(HubError):  # A fault in last year's data must not stop this year's bill.
                year = Basis(self._source, [unit_id], year_up_to(last_day))
                return year._flat_use(key, unit_id).credits if year.flats else ()
        return ()

    def _add_degree_days(self, measure: Measure, unit_id: str, stays: list[Stay]) -> None:
        building = self.site.building_of(unit_id).id
        if building not in self._degree_days:
            self._degree_days[building] = degree_days(self._source, building, self.period)
        result = self._degree_days[building]
        rooms = {weight.room.id for weight in result.weights_of(unit_id)}
        own = {building, unit_id, *rooms, *(s for r in rooms for s in result.rooms[r].sensors)}
        measure.findings += [finding for finding in result.findings if finding.subject in own]
        if missing := [str(f) for f in measure.findings if f.code == "size-missing"]:
            raise HubError(" ".join(missing))
        add_rooms(measure, result, unit_id, stays)

    def _meters(self, medium: str) -> dict[str, list[Presence]]:
        """Each flat's sub-meters."""
        if medium not in self._presences:
            self._presences[medium] = {
                unit_id: [
                    presence
                    for presence in presences(self.site, unit_id, medium, self.period)
                    if presence.meter.role == "sub" and is_summed(presence.meter)
                ]
                for unit_id in self._all_flats
            }
        return self._presences[medium]

    def unit_of(self, medium: str) -> str:
        """The unit in which a measured key is added up."""
        if medium == "degree_days":
            return WEIGHTED_DEGREE_DAYS
        if medium not in self._key_units:
            meters = [one.meter for own in self._meters(medium).values() for one in own]
            self._key_units[medium] = common_unit(meters) if meters else MEDIA[medium].unit
        return self._key_units[medium]
