"""An edit that loads only what it bears on has the outcome of one that loads everything."""

import random
from contextlib import closing, suppress
from datetime import date
from decimal import Decimal
from itertools import chain

import pytest

from hub import Hub
from hub.auth.building_cache import BuildingCache
from hub.devices.context import Context
from hub.sites.merging import merge
from hub.sites.merging.merge import Row, SiteMerge
from hub.sites.row_faults import EditLog
from hub.sites.validation.site import site_faults
from hub.sites.write_scope import WriteScope

HOUSES = "ABCDE"
DEVICES = [f"wmbus:0000000{n}" for n in range(1, 9)]
ZONES = [None, "Europe/London"]


class Undone(Exception):
    pass


def random_rows(chance):
    """Most keep to one house. The rest name another's ids, or ones that do not exist."""
    home, pick = chance.choice(HOUSES), chance.choice

    def own(*endings, astray=0.12):
        return (pick(HOUSES) if chance.random() < astray else home) + pick(endings)

    def one():
        day = date(pick([2020, 2021]), 1, 1)
        sensor = {pick(["outdoor", "outdoor_backup", "heating_meter"]): own("-T", "-U", astray=0.7)}
        building = {"id": own(""), "kind": "building"}
        meter = {"id": own("-T", "-U", "-W"), "place": own("", "-1", "-2")}
        meter |= {"medium": pick(["temperature"] * 3 + ["heat"]), "device": pick([*DEVICES, None])}
        person = {"id": own("-O", "-P"), "unit": own("-1", "-2"), "name": pick("XY"), "from": day}
        paid = {"occupant": own("-O", "-P"), "service": "lift", "date": day}
        table, cells = pick(
            [
                ("places", building | pick([sensor, dict.fromkeys(sensor)])),
                ("places", building | {"timezone": pick(ZONES)}),
                ("places", {"id": own("-1", "-2"), "kind": "unit", "parent": own("")}),
                *[("meters", meter)] * 3,
                ("occupants", person),
                ("advances", paid | {"amount": Decimal(pick([1, 2]))}),
                ("heating_days", {"building": own("", "", "-1"), "from": day, "to": day}),
            ]
        )
        cells |= {"heating": True} if table == "heating_days" else {}
        return table, cells | ({"delete": True} if chance.random() < 0.2 else {})

    return [one() for _ in range(pick([1, 1, 2, 3]))]


def tables(site):
    every = (site.places, site.meters, site.occupants, site.advances, site.heating_days)
    return [set(chain(*table.values())) for table in every]


def merged(hub, rows, scope=None):
    log = EditLog()
    merging = SiteMerge(hub.store, hub.customer, log, scope)
    meters = merging.apply([Row(table, n, cells) for n, (table, cells) in enumerate(rows, 1)])
    named = {
        key: list(meters.get(key, ())) for key in (h + e for h in HOUSES for e in ("-T", "-W"))
    }
    refusals = sorted((f.table, f.row or 0, f.field or "", str(f.text)) for f in log._refusals)
    warnings = {(f.table, f.row, f.field, str(f.text)) for f in log.row_warnings()}
    return refusals, merging.counts, named, tables(hub.site()), warnings


def everything(sites, customer, rows, within):
    return sites.load_buildings(customer, set(sites.buildings(customer)) & set(within or HOUSES))


@pytest.fixture
def hub(cemhub):
    cemhub.load(
        places="id,kind,parent\n" + "".join(f"{h},building,\n{h}-1,unit,{h}\n" for h in HOUSES),
        occupants="id,unit,name,from\n" + "".join(f"{h}-O,{h}-1,X,2020-01-01\n" for h in HOUSES),
    )
    with closing(Hub(cemhub.data)) as opened:
        yield opened


@pytest.mark.parametrize("seed", range(2))
def test_a_merge_of_the_affected_buildings_is_that_of_the_whole_site(hub, seed, monkeypatch):
    chance, saved = random.Random(seed), 0
    with hub.transaction():
        for _ in range(150):
            rows = random_rows(chance)
            own = chance.choice([None, None, chance.sample(HOUSES, 3)])
            scope = own and WriteScope(hub.store, "default", own)
            with suppress(Undone), hub.transaction(), monkeypatch.context() as patched:
                patched.setattr(merge, "affected_site", everything)
                *expected, all_warnings = merged(hub, rows, scope)
                raise Undone
            with suppress(Undone), hub.transaction():
                *outcome, warnings = merged(hub, rows, scope)
                # A manager may leave a house naming a missing sensor, which stops edits of it.
                site = hub.site()
                if not all(fault.warning for fault in site_faults(hub.store, site, site)):
                    raise Undone
            assert outcome == expected, rows
            # Only what was doubtful already, in a house that it leaves alone, is not said again.
            assert warnings <= all_warnings
            assert all(row is None for _, row, *_ in all_warnings - warnings)
            saved += not outcome[0]
    assert 40 < saved < 120


def test_the_caches_follow_every_edit_and_keep_what_it_left_alone(hub):
    chance, store, cache, kept = random.Random(1), hub.store, BuildingCache(), 0
    context = Context(store, hub.catalogue(), replaying=False)
    before, rows_before = {}, {}
    for _ in range(100):
        merged(hub, random_rows(chance))
        context.refresh()
        assert [*map(context.claims, DEVICES)] == [*map(store.devices.claims, DEVICES)]
        for house in hub.buildings():
            site = cache.building(store, hub.customer, house).site
            stored = store.sites.load_around(hub.customer, "place", house, advances=False)
            assert tables(site) == tables(stored)
            kept += house in before and site is before[house]
            rows = tables(store.sites.load_around(hub.customer, "place", house))
            if rows == rows_before.get(house):
                assert site is before[house]
            before[house], rows_before[house] = site, rows
    assert kept > 300
