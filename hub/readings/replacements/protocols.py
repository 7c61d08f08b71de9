"""Installation protocols: a sheet for each unit, with its swaps and the lines to sign."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from itertools import groupby

from hub.app.data_folder import DataFolder
from hub.app.printing import to_pdf
from hub.model.display_names import key_name, unit_symbol
from hub.model.errors import HubError
from hub.model.language import Language
from hub.model.messages import now
from hub.model.meters import Meter
from hub.model.periods import Period, local
from hub.model.printouts import Block, Facts, Grid, GridColumn, Printout, Sheet, Signatures
from hub.model.site import Site
from hub.model.swaps import Pair, swapped_pairs
from hub.model.text import Fact, Text, joined
from hub.readings.replacements.due import DueMeter, located
from hub.readings.replacements.work_list import house_line
from hub.store.store import Store

Done = tuple[DueMeter, Pair]


def swaps_made(store: Store, site: Site, building: str, days: Period | None = None) -> list[Done]:
    """A building's swaps on some days, each with where its new meter is, in that order."""
    zone, places = site.zone(site.building(building).id), set(site.ever_below(building))
    pairs = {
        pair.new.id: pair
        for pair in swapped_pairs(site.meters, store.changes.predecessors)
        if pair.new.place in places and (days is None or local(pair.new.start, zone).date() in days)
    }
    return [(one, pairs[one.meter.id]) for one in located(site, (p.new for p in pairs.values()))]


def protocols(
    hub: DataFolder, site: Site, building: str, days: Period, language: Language
) -> tuple[str, bytes]:
    """One PDF file for a building's swaps on some days: its name and its content."""
    if not (swaps := swaps_made(hub.store, site, building, days)):
        cause = Text(
            "no meter was replaced from {first} to {last}", first=days.first, last=days.last
        )
        raise HubError(cause, field="from")
    zone = site.zone(building)

    def visit(swap: Done) -> tuple[str | None, date]:
        return swap[0].unit, local(swap[1].new.start, zone).date()

    # Each visit is signed apart, as another occupant may have let the fitter in.
    units = {unit: at for at, unit in enumerate(dict.fromkeys(one.unit for one, _ in swaps))}
    swaps.sort(key=lambda swap: (units[swap[0].unit], visit(swap)[1]))
    sheets = [_sheet(site, building, *key, list(own)) for key, own in groupby(swaps, visit)]
    printout = Printout(Text("Meter replacement protocols"), sheets, local(now(), zone).date())
    return f"{language.say(Text('protocols'))}-{building}.pdf", to_pdf(hub, printout, language)


def _sheet(site: Site, building: str, unit: str | None, day: date, swaps: Sequence[Done]) -> Sheet:
    facts: list[tuple[Fact, Fact | None]] = [
        (Text("Unit"), site.place_near(unit, day).label if unit else Text("Common parts"))
    ]
    if unit:
        names = [occupant.name for occupant, _ in site.occupancy(unit, Period(day, day))]
        facts.append((Text("Occupant"), ", ".join(names) or None))
    facts += [(Text("Date of swap"), day), (Text("Fitter and registration number"), None)]
    columns = [
        GridColumn(Text("Meter"), width=1.3),
        GridColumn(Text("Old serial number"), width=1.1),
        GridColumn(Text("Final reading"), "number"),
        GridColumn(Text("New serial number"), width=1.3),
        GridColumn(Text("First reading"), "number"),
        GridColumn(Text("Seal numbers")),
        GridColumn(Text("Year of verification"), width=1.2),
    ]
    signer = Text("Occupant") if unit else Text("For the building")
    blocks: list[Block] = [
        Facts(facts),
        Grid(columns, [_row(site, pair) for _, pair in swaps]),
        Text("By signing, both confirm these numbers and readings, and that the seals are intact."),
        Signatures([Text("Fitter"), signer]),
    ]
    return Sheet(Text("Meter replacement protocol"), blocks, house_line(site.building(building)))


def _row(site: Site, pair: Pair) -> "list[Fact | tuple[Fact, Fact] | None]":
    old, new, place = pair.old, pair.new, site.place(pair.new.place)
    medium, serial = key_name(new.medium), new.serial or new.id
    until = Text("valid until {day}", day=new.expiry.day) if new.expiry else ""
    if new.expiry and new.expiry.doubt:
        until = Text("valid at least until {day}", day=new.expiry.day)
    return [
        (medium, place.label) if place.kind != "unit" else medium,
        old.serial or old.id,
        _value(old, old.final),
        (serial, new.device) if new.device else serial,
        _value(new, new.initial),
        new.seal,
        (new.verified or "–", until),
    ]


def _value(meter: Meter, value: Decimal | None) -> Fact:
    return "–" if value is None else joined([value, unit_symbol(meter.unit)], "\u00a0")
