"""The areas that basic components go by, annex 1."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction

from hub import Charge, Figure, HubError, Measure, OptionError, Period, Place, Stay, Text, rounded

from .law import Law
from .options import HeatingOptions, setting
from .recipients import Standing, total
from .seasons import BY_DAYS, Scale, Seasons
from .warnings import warn

# The columns of places that describe a room for annex 1.
ROOM_COLUMNS = {
    "area_coefficient",
    "design_temperature",
    "heated_walls",
    "pipe_surface",
    "heated_volume",
}
HEATED_WALLS = ("heated_walls", "vytápěné stěny")
# Rooms' areas are rounded, so their sum may miss the flat's by this many square metres.
AREA_TOLERANCE = Fraction(1, 2)


@dataclass(slots=True)
class Areas:
    """Each stay's area, weighted by its share of the period."""

    measure: Measure
    # The coefficients used on areas and readings, for § 6 g.
    figures: dict[Stay, list[Figure]] = field(default_factory=dict)
    restated: list[Stay] = field(default_factory=list)

    def add(self, stay: Stay, area: Fraction, days: Period, period: Period, scale: Scale) -> None:
        own, whole = scale.of(days), scale.of(period)
        step = Text("area of {flat}: {area} m²", flat=stay.unit_name, area=area)
        if days != period:
            step = Text(
                "{first} to {last}: {area} m² × {own} / {whole} ({scale}) = {amount} m²",
                first=days.first,
                last=days.last,
                area=area,
                own=own,
                whole=whole,
                scale=scale.name,
                amount=area * own / whole,
            )
            label = Text("Your part of the period ({scale})", scale=scale.name)
            self.note(stay, label, Text("{own} of {whole}", own=own, whole=whole))
        self.measure.add(stay, area * own / whole, step)

    def note(self, stay: Stay, label: Text, value: Fraction | Text) -> None:
        self.figures.setdefault(stay, []).append(Figure(label, value))


def floor_areas(charge: Charge) -> Areas:
    """The floor areas, for hot water.

    An expert sets the coefficient of premises that are not a home.
    """
    basis, areas = charge.basis, Areas(Measure("area", "m2"))
    for stay in basis.stays:
        flat = basis.site.place_near(stay.unit, stay.days.first)
        coefficient = number(flat, "hot_water_coefficient")
        label = Text("Coefficient of the floor area")
        by_days = {
            days: _floor_area(flat, basis.site.below(stay.unit, days.first))
            for days in basis.site.unchanged_spans(stay.unit, stay.days)
        }
        for days, area in _joined(by_days):
            if coefficient is not None:
                areas.note(stay, label, coefficient)
                areas.measure.add(stay, Fraction(0), _product(flat, area, [(label, coefficient)]))
                area *= coefficient
            areas.add(stay, area, days, basis.period, BY_DAYS)
    return areas


def _joined(by_days: Mapping[Period, Fraction]) -> list[tuple[Period, Fraction]]:
    """The spans, with those that follow each other and have the same area merged."""
    spans: list[tuple[Period, Fraction]] = []
    for days, area in by_days.items():
        if spans and spans[-1][1] == area:
            days = Period(spans.pop()[0].first, days.last)
        spans.append((days, area))
    return spans


def number(place: Place, column: str) -> Fraction | None:
    if (value := place.numbers.get(column)) is not None and value < 0:
        cause = Text("'{column}' of place {id} is below zero", column=column, id=place.id)
        raise HubError(cause, field=column)
    return None if value is None else Fraction(value)


def _is_described(place: Place) -> bool:
    return any(name in ROOM_COLUMNS or name.lower() in HEATED_WALLS for name in place.numbers)


def _heated_walls(place: Place) -> Fraction | None:
    given = {number(place, name) for name in place.numbers if name.lower() in HEATED_WALLS}
    if len(given) > 1:
        cause = Text("place {id} has two different counts of heated walls", id=place.id)
        raise HubError(cause, field="heated_walls")
    return given.pop() if given else None


def _floor_area(flat: Place, below: list[Place]) -> Fraction:
    if flat.area is not None:
        return Fraction(flat.area)
    rooms = [place for place in below if place.kind == "room"]
    if not rooms or any(room.area is None for room in rooms):
        raise HubError(Text("flat {id} has no area in places", id=flat.id), field="area")
    return total(Fraction(room.area or 0) for room in rooms)


def _product(place: Place, area: Fraction, factors: list[tuple[Text, Fraction]]) -> Text:
    chain = Text("{place}: {area} m²", place=place.label, area=area)
    for name, factor in factors:
        chain = Text("{chain} × {factor} ({name})", chain=chain, factor=factor, name=name)
        area *= factor
    return Text("{chain} = {area} m²", chain=chain, area=area) if factors else chain


@dataclass(slots=True)
class ChargeableAreas:
    charge: Charge
    law: Law
    options: HeatingOptions
    notes: list[Text]
    areas: Areas = field(default_factory=lambda: Areas(Measure("chargeable_area", "m2")))

    def of(self, standing: Mapping[str, Standing], seasons: Seasons) -> Areas:
        basis, areas = self.charge.basis, self.areas
        for stay in basis.stays:
            disconnected = standing[stay.unit] == "disconnected"
            unchanged = basis.site.unchanged_spans(stay.unit, stay.days)
            spans = _joined({days: self._of_flat(stay, days, disconnected) for days in unchanged})
            for days, area in spans:
                scale = BY_DAYS if days == basis.period else seasons.for_basic(stay.unit)
                areas.add(stay, area, days, basis.period, scale)
            mean = total(area * len(days) for days, area in spans) / len(stay.days)
            if stay.chargeable_area is None or mean != Fraction(stay.chargeable_area):
                areas.restated.append(replace(stay, chargeable_area=rounded(mean, 4)))
        if self.options.areas == "floor":
            choice = Text("The flats are alike, so floor area is used (annex 1 A.2 c).")
            self.notes.append(choice)
        return areas

    def _of_flat(self, stay: Stay, days: Period, disconnected: bool) -> Fraction:
        flat, *below = self.charge.basis.site.below(stay.unit, days.first)
        rooms = [place for place in below if place.kind == "room"]
        described = any(map(_is_described, rooms))
        if self.options.areas == "floor" and not disconnected:
            return _floor_area(flat, rooms)
        if self.options.areas != "rooms" and flat.chargeable_area is not None:
            return Fraction(flat.chargeable_area)
        if self.options.areas != "rooms" and not described:
            rooms = []
        elif not rooms:
            raise OptionError("areas", Text("flat {id} has no rooms in places", id=flat.id))
        # A flat whose rooms are not listed is described as one room.
        pieces = rooms or [flat]
        if disconnected and any(_heated_walls(piece) is None for piece in pieces):
            text = Text(
                "Flat {unit} is disconnected, and § 5(2) wants its area recomputed. Give it a"
                " chargeable_area, or each of its rooms heated_walls.",
                unit=flat.id,
            )
            warn(self.charge, "cz-disconnected-area", text)
        if rooms:
            self._check_sum(flat, rooms)
        elif not _is_described(flat):
            return _floor_area(flat, below)
        return total(self._of_room(stay, piece, days) for piece in pieces)

    def _check_sum(self, flat: Place, rooms: list[Place]) -> None:
        listed = total(Fraction(room.area or 0) for room in rooms)
        if flat.area is not None and abs(listed - Fraction(flat.area)) > AREA_TOLERANCE:
            cause = Text(
                "the chargeable area of flat {id} comes from its rooms, but they have {rooms} m2"
                " and the flat {area} m2; list every room",
                id=flat.id,
                rooms=rounded(listed),
                area=flat.area,
            )
            raise HubError(cause, field="area")

    def _of_room(self, stay: Stay, room: Place, days: Period) -> Fraction:
        if room.area is None:
            raise HubError(Text("room {id} has no area in places", id=room.id), field="area")
        floor = area = Fraction(room.area)
        factors = list(self._factors(room, floor, days)) if floor else []
        for name, factor in factors:
            area *= factor
            self.areas.note(stay, Text("{place}: {name}", place=room.label, name=name), factor)
        self.areas.measure.add(stay, Fraction(0), _product(room, floor, factors))
        return area

    def _factors(
        self, room: Place, area: Fraction, days: Period
    ) -> Iterator[tuple[Text, Fraction]]:
        if room.chargeable_area is not None:
            yield Text("given coefficient"), Fraction(room.chargeable_area) / area
            return
        if (walls := _heated_walls(room)) is not None:
            yield self._without_radiator(room, walls, area)
        elif "pipe_surface" in room.numbers:
            cause = Text("room {id} has a pipe_surface, which needs its heated_walls", id=room.id)
            raise HubError(cause, field="heated_walls")
        if (use := number(room, "area_coefficient")) is not None:
            if use not in self.law.use_coefficients:
                text = Text(
                    "The area_coefficient of {place} is not among those of annex 1 A.1.",
                    place=room.id,
                )
                warn(self.charge, "cz-area-coefficient", text)
            yield Text("use of the room"), use
        if (design := number(room, "design_temperature")) is not None:
            yield self._cooler(room, design)
        yield from self._ceiling(room, area, days)

    def _without_radiator(
        self, room: Place, walls: Fraction, area: Fraction
    ) -> tuple[Text, Fraction]:
        table = [*self.law.wall_coefficients, Fraction(self.options.five_walls)]
        if walls > len(table) - 2:
            choice = Text(
                "For rooms with five or more heated walls, {chosen} is taken from the range in"
                " annex 1.",
                chosen=self.options.five_walls,
            )
            self.notes.append(choice)
        whole = min(int(walls), len(table) - 2)
        k = table[whole] + (table[whole + 1] - table[whole]) * min(walls - whole, Fraction(1))
        if not (pipes := number(room, "pipe_surface")):
            return Text("no radiator, heated walls: {walls}", walls=walls), k
        if not k:
            cause = Text("annex 1 A.2 has no value for {id}: pipes but no heated wall", id=room.id)
            raise HubError(cause, field="heated_walls")
        name = Text(
            "no radiator, heated walls: {walls}; with pipes {k} + {factor} × {pipes} / {reduced},"
            " at most 1",
            walls=walls,
            k=k,
            factor=self.law.pipe_factor,
            pipes=pipes,
            reduced=area * k,
        )
        return name, min(k + self.law.pipe_factor * pipes / (area * k), Fraction(1))

    def _cooler(self, room: Place, design: Fraction) -> tuple[Text, Fraction]:
        if self.options.season_temperature is None:
            cause = Text(
                "room {id} has a design_temperature, so annex 1 A.1 b needs {setting}, the"
                " long-term outdoor mean of the heating season",
                id=room.id,
                setting=setting("season_temperature"),
            )
            raise OptionError("season_temperature", cause)
        outdoor, indoor = Fraction(self.options.season_temperature), self.law.indoor_temperature
        name = Text(
            "lower temperature, ({design} − {outdoor}) / ({indoor} − {outdoor})",
            design=design,
            outdoor=outdoor,
            indoor=indoor,
        )
        return name, min(max((design - outdoor) / (indoor - outdoor), Fraction(0)), Fraction(1))

    def _ceiling(
        self, room: Place, area: Fraction, days: Period
    ) -> Iterator[tuple[Text, Fraction]]:
        *inner, building = self.charge.basis.site.lineage(room.id, days.first)
        volume = number(room, "heated_volume")
        if not building.height:
            if volume is not None:
                cause = Text(
                    "room {id} has a heated_volume, so § 2 e needs the prevailing ceiling height:"
                    " the height of building {building} in places",
                    id=room.id,
                    building=building.id,
                )
                raise HubError(cause, field="height")
            return
        usual = Fraction(building.height)
        if volume is None:
            volume = area * Fraction(next((p.height for p in inner if p.height), building.height))
        if volume != area * usual:
            name = Text(
                "ceiling, {volume} m³ / ({area} m² × {usual} m)",
                volume=volume,
                area=area,
                usual=usual,
            )
            yield name, volume / (area * usual)
