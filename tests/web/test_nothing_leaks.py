"""Every registered route, as every role, about what is somebody else's."""

import json
import re
from contextlib import closing
from dataclasses import astuple, dataclass, replace
from random import Random

import pytest

from hub import Hub
from hub.auth.tokens import issue_token
from hub.server.routing import served_apis
from tests import neighbours
from tests.command_line import CommandLine
from tests.neighbours import KEY, OTHER_BUILDING, OTHER_PEOPLE, RIVALS, USERS
from tests.servers import HubServer
from tests.web.calls import Caller, Target, requests_for

pytestmark = pytest.mark.full

TARGETS = {
    "own": Target("acme", "HOME", "FLAT", "WATER", "ME", (1, 4)),
    "next door": Target("acme", "HOME", "PPFLAT", "PPWATER", "PPNEXT", (1, 4)),
    "other building": Target("acme", "QQB", "QQFLAT", "QQWATER", "QQMAN", (2, 5)),
    "rival": Target("zzrival", "ZZB", "ZZFLAT", "ZZWATER", "ZZMAN", (3, 6)),
}
ACME = (*OTHER_BUILDING, *OTHER_PEOPLE, "acme", "777500", "777520")
# For each caller: the markers that they must never see, and the targets that are not theirs.
# The operator comes last, as they may change anything.
SECRETS = {
    "nobody": ((*RIVALS, *ACME), ["next door"]),
    "occupant": ((*RIVALS, *OTHER_BUILDING, *OTHER_PEOPLE), ["other building", "rival"]),
    "reader": ((*RIVALS, *OTHER_BUILDING), ["other building", "rival"]),
    "zzboss": (ACME, ["other building"]),
    "editor": ((*RIVALS, *OTHER_BUILDING), ["other building", "rival"]),
    "owner": (RIVALS, ["rival"]),
    "operator": ((), []),
}
# The buildings in which they may change nothing.
BUILDINGS = [("zzrival", "ZZB"), ("zzrival", "HOME"), ("acme", "QQB"), ("acme", "HOME")]
NOT_THEIRS = {
    "zzboss": BUILDINGS[2:],
    "editor": BUILDINGS[:3],
    "owner": BUILDINGS[:2],
    "operator": [],
}


class World:
    def __init__(self, cemhub, server, hub):
        self.cemhub, self.server, self.hub = cemhub, server, hub
        self.tokens = neighbours.log_in(cemhub)
        self.routes = [(api, route) for api in served_apis(hub) for route in api.routes]
        self.document = json.loads(server.request("/api/v1/openapi.json")[1])
        self.targets = {name: self._numbered(target) for name, target in TARGETS.items()}

    def _numbered(self, target):
        sites = self.hub.store.sites
        ids = [("place", target.place), ("meter", target.meter)]
        numbers = [sites.number(sites.customer(target.customer), *pair) for pair in ids]
        return replace(target, numbers=(*numbers, *target.numbers))

    def aims(self, name, reading):
        """The own target, others' and misspellings of them, and the own with others' references."""
        own = self.targets["own"]
        if name == "operator":
            return list(self.targets.values()) if reading else [own]
        foreign = [self.targets[one] for one in SECRETS[name][1]]
        aims = [own, *foreign, *(target.misspelt() for target in foreign)]
        if name == "occupant":
            aims += [self.targets["next door"], replace(own, occupant="PPOLD")]
        if not reading:
            aims.append(replace(own, device="wmbus:88888888", sensor="QQWATER"))
            aims.append(replace(own, device="wmbus:99999999", tariff="zzlist"))
        return aims

    def session(self, name):
        user = self.hub.store.accounts.named(name)
        return issue_token(self.hub.store, user, "session", 600, "write")[0] if user else ""

    def walk(self, name, reading, aims=None):
        """Yields a route, a target and the replies. The routes that only read, or the others."""
        caller = Caller(self.server.port, self.tokens.get(name, ""), self.session(name))
        role = USERS[name].role if name in USERS else None
        with closing(caller):
            for api, route in self.routes:
                if (route.method == "GET") != reading:
                    continue
                known = {}
                for target in aims or self.aims(name, reading):
                    asked = list(requests_for(api, route, target, self.document, caller))
                    known |= {one: caller.send(one) for one in dict.fromkeys(asked) - known.keys()}
                    yield route, target, [known[one] for one in asked]
                    if not route.public and role not in route.roles:
                        assert all(status >= 300 for status, _ in known.values()), route.path
                        break
                if api.browser and not reading:
                    # It may have logged out.
                    caller.session = self.session(name)

    def state(self, customer_id, building):
        store = self.hub.store
        customer = store.sites.customer(customer_id)
        site = store.sites.load(customer)
        places = site.ever_below(building)
        meters = [meter for place in places for meter in site.meters_at(place)]
        people = [rows for rows in site.occupants.values() if rows[0].unit in places]
        series = [store.readings.series(meter.number) for meter in meters]
        return (
            [site.places[place] for place in places],
            meters,
            [(rows, site.advances.get(rows[0].id)) for rows in people],
            site.heating_days.get(building),
            [[one.reading(at) for at in range(len(one))] for one in series],
            # An occupant may read their own dial.
            [store.changes.of_meter(meter.number) for meter in meters if meter.id != "WATER"],
            store.runs.of(customer, building),
            [
                a.state
                for a in store.alarms.unclosed_in(customer_id, building)
                if "planted" in a.kind
            ],
            [invoice for invoice in store.invoices.of(customer) if invoice.building in places],
        )


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("neighbours"))
    neighbours.populate(cemhub)
    server = HubServer(cemhub)
    try:
        server.start("", "rate = 1000000")
        with Hub(cemhub.data) as hub:
            yield World(cemhub, server, hub)
    finally:
        server.kill()


def without_echo(text, target):
    """A reply may repeat what the caller sent, but no more than that."""
    return re.sub(rf"\b({'|'.join(map(re.escape, target.words()))})\b", "?", text)


def steady(replies, target):
    """Without what the caller sent, and without clocks."""
    numbers = "|".join(map(str, {*target.numbers, 9001, *range(1, 30)}))
    noise = re.compile(rf"\b\d\d?:\d\d(:\d\d)?|(?<=[=/])({numbers})\b")
    return [(status, noise.sub("", without_echo(text, target))) for status, text in replies]


def markers_in(text, markers):
    joined = re.sub(r"(?<=\d)[ ,\u00a0\u202f](?=\d{3}\b)", "", text)
    return re.findall(rf"(?<![\w.])(?:{'|'.join([*markers, KEY])})\w*", joined, re.I)


def leaks(world, name, walked):
    markers, foreign = SECRETS[name]
    private = (*markers, re.escape(str(world.cemhub.folder)), "cemhub-upload")
    replies_by = {}
    for route, target, replies in walked:
        replies_by[route.method, route.path, *route.when.values(), target] = route, replies
        for status, text in set(replies):
            if status >= 500 or (found := markers_in(without_echo(text, target), private)):
                yield route.method, route.path, target.meter, status, status < 500 and found[:3]
    for (*key, target), (route, replies) in replies_by.items():
        if target in [world.targets[one] for one in foreign]:
            absent = replies_by[*key, target.misspelt()][1]
            if {status for status, _ in replies} != {status for status, _ in absent}:
                yield route.method, route.path, target.meter, "is told from what does not exist"


def test_the_walk_would_find_the_markers(world):
    walked = world.walk("operator", reading=True)
    seen = " ".join({without_echo(text, aim) for _, aim, replies in walked for _, text in replies})
    markers = (*RIVALS, *OTHER_BUILDING, *OTHER_PEOPLE)
    found = {word.lower() for word in markers_in(seen, markers)}
    assert [one for one in markers if not any(word.startswith(one) for word in found)] == []
    assert KEY not in found


@pytest.mark.parametrize("name", list(SECRETS)[:-1])
def test_reading_shows_nothing_of_others_even_in_sums(world, name):
    before = list(world.walk(name, reading=True))
    assert list(leaks(world, name, before)) == []
    if name not in ("occupant", "editor"):
        return
    meters = [("zzrival", "ZZWATER", 999150), ("zzrival", "WATER", 999150)]
    meters += [("acme", "QQWATER", 888150), *[("acme", "PPWATER", 777150)] * (name == "occupant")]
    for customer, meter, value in meters:
        row = f"meter,time,value\n{meter},2025-01-25,{value + len(name)}\n"
        world.cemhub("--customer", customer, "import", world.cemhub.write("more.csv", row))
    own = world.targets["own"]
    before = [step for step in before if step[1] == own]
    after = world.walk(name, reading=True, aims=[own])
    moved = {
        route.path
        for (route, target, old), (_, _, new) in zip(before, after, strict=True)
        if steady(old, target) != steady(new, target)
    }
    assert moved == set()


@pytest.mark.parametrize("name", SECRETS)
def test_writing_shows_and_changes_nothing_of_others(world, name):
    guarded = NOT_THEIRS.get(name, BUILDINGS)
    before = [world.state(*building) for building in guarded]
    walked = list(world.walk(name, reading=False))
    assert list(leaks(world, name, walked)) == []
    assert [world.state(*building) for building in guarded] == before
    if name == "editor":
        done = {route.path for route, _, replies in walked for status, _ in replies if status < 300}
        assert len(done) >= 10
    if name != "operator":
        for device in ("wmbus:88888888", "wmbus:99999999")[name == "owner" :]:
            assert len(world.hub.store.devices.claims(device)) == 1


@dataclass(frozen=True)
class Odd(Target):
    """The values of some names are replaced."""

    names: str = ""
    odd: str | int = ""

    def values(self):
        return super().values() | dict.fromkeys(self.names.split(), self.odd)


@pytest.mark.parametrize("reading", [True, False])
def test_a_nul_a_huge_number_or_a_long_text_is_no_failure_of_the_hub(world, reading):
    own = world.targets["own"]
    # Noise, as PostgreSQL would compress a repeated letter until it fits an index.
    texts = ["a\0b", Random(1).randbytes(2000).hex()]
    numbers = "mis_id var_id me_id run invoice change number draft value amount after limit"
    aims = [
        Target("acme", *[texts[0]] * 4, own.numbers, *[texts[0]] * 3),
        *(Odd(*astuple(own), "reason name service supplier id file", text) for text in texts),
        Odd(*astuple(own), numbers, 2**63),
    ]
    for route, _, replies in world.walk("owner", reading, aims):
        assert max(status for status, _ in replies) < 500, (route.path, world.server.log()[-2000:])
