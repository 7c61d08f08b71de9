"""The refusal to delete a place, a meter or an occupant that other rows refer to."""

from collections.abc import Iterator, Mapping, Sequence

from hub.model.meters import Meter
from hub.model.places import Advance, HeatingDay, Occupant, Place
from hub.model.site import Site
from hub.model.text import Fact, Text, joined
from hub.sites.validation.faults import Fault, Record

MAX_NAMED = 10


def naming_dependants(old: Site, new: Site, faults: Sequence[Fault]) -> list[Fault]:
    """The faults, with the references to each deleted id made into one refusal of its deletion."""
    kept: list[Fault] = []
    dependants: dict[Record, list[Record]] = {}
    for fault in faults:
        before, key = _rows(old, fault.table), fault.missing or ""
        if key in before and key not in _rows(new, fault.table):
            dependants.setdefault(before[key][-1], []).append(fault.row)
        else:
            kept.append(fault)
    for deleted, rows in dependants.items():
        cause = Text(
            "it cannot be deleted while these depend on it: {rows}. Delete or change them first",
            rows=joined(list(_by_kind(rows)), "; "),
        )
        kept.append(Fault(deleted, None, cause))
    return kept


def _rows(site: Site, table: str | None) -> Mapping[str, Sequence[Record]]:
    if table in ("place", "building"):
        return site.places
    if table == "meter":
        return site.meters
    return site.occupants if table == "occupant" else {}


def _by_kind(rows: Sequence[Record]) -> Iterator[Text]:
    if places := [row.id for row in rows if isinstance(row, Place)]:
        yield Text("the places {names}", names=_listed(places))
    if meters := [row.id for row in rows if isinstance(row, Meter)]:
        yield Text("the meters {names}", names=_listed(meters))
    if people := {row.id: f"{row.name} ({row.id})" for row in rows if isinstance(row, Occupant)}:
        yield Text("the occupants {names}", names=_listed(list(people.values())))
    if advances := sum(isinstance(row, Advance) for row in rows):
        yield Text("advances ({count})", count=advances)
    if days := sum(isinstance(row, HeatingDay) for row in rows):
        yield Text("heating days set by hand ({count})", count=days)


def _listed(names: Sequence[str]) -> Fact:
    names = list(dict.fromkeys(names))
    shown = ", ".join(names[:MAX_NAMED])
    rest = len(names) - MAX_NAMED
    return Text("{names} and {count:,} more", names=shown, count=rest) if rest > 0 else shown
