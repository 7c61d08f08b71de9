"""The demo house brought up to this minute, and its meters sending from then on."""

import asyncio
import logging
import secrets
from collections.abc import Iterator
from datetime import timedelta
from itertools import count

import aiohttp
import numpy as np

from hub.app.config import Config
from hub.app.plugins import Plugins
from hub.auth.users import add_user, set_password
from hub.demo import house
from hub.demo.radios import transmission
from hub.demo.simulation import DAILY_USE, MAIN_OVER_FLATS, ZONE, Floats, Simulation, today
from hub.facade import Hub
from hub.model.accounts import Actor, User
from hub.model.addresses import Address
from hub.model.changes import Author
from hub.model.messages import now
from hub.model.numbers import MILLION
from hub.model.periods import DAY, local
from hub.model.settings import Document

TRANSPORTS = """
[[plugins.wmbus]]
name = "cellar"
receiver = "hex"
secret = "{secret}"

[[plugins.lora]]
source = "chirpstack"
secret = "{secret}"

[[plugins.sigfox]]
secret = "{secret}"
"""
SECONDS_BETWEEN_SENDINGS = 60
# Sigfox allows 140 frames a day.
SIGFOX_EVERY = 15
DAYS_AHEAD = 366
LEAK_AN_HOUR, LEAK_DAYS, DEAD_DAYS = 0.024, 5, 2

log = logging.getLogger("demo")


class LiveDemo:
    """Making it stores the readings up to now, and gives the hub three webhooks for this run."""

    def __init__(self, hub: Hub) -> None:
        self._hub, self._site, self._flats = hub, hub.site(), house.flats()
        self._dead = self._flats[house.DEAD_SENSOR - 1].thermometer(0)
        self._latest = {
            meter_id: hub.store.readings.series(rows[-1].number).reading(-1)
            for meter_id, rows in self._site.meters.items()
            if rows[-1].removed is None and rows[-1].device
        }
        first = local(min(reading.time for reading in self._latest.values()), ZONE).date()
        self._run = Simulation(first, today() + timedelta(DAYS_AHEAD))
        self._courses = {key: course for key, course in self._simulated() if key in self._latest}
        self._catch_up()
        self._secret = secrets.token_urlsafe()
        document = hub.config.document
        text = document.text + TRANSPORTS.format(secret=self._secret)
        hub.config = Config.of(Document.parse(document.name, text))
        hub.plugins = Plugins(hub.config)

    def _simulated(self) -> Iterator[tuple[str, Floats]]:
        run = self._run
        yield from ((house.OUTDOOR, run.outdoor), (house.OUTDOOR_BACKUP, run.outdoor + 0.3))
        cold = np.zeros(len(run.hours))
        for flat in self._flats:
            for index in range(len(flat.rooms)):
                yield flat.thermometer(index), run.room(flat, index)
            for medium in DAILY_USE:
                total = run.drawn(flat, medium)
                if (flat.number, medium) == (house.LEAKING, "cold_water"):
                    total += LEAK_AN_HOUR * np.cumsum(run.hours > now() - LEAK_DAYS * DAY)
                if medium == "cold_water":
                    cold += total
                swapped = (flat.number, medium) == (house.SWAPPED, "cold_water")
                yield self._continued(flat.water_meter(medium, replacement=swapped), total)
        yield self._continued(house.MAIN, MAIN_OVER_FLATS * cold)

    def _continued(self, meter_id: str, total: Floats) -> tuple[str, Floats]:
        """A counter goes on from its last stored reading, so the demo can be started again."""
        if latest := self._latest.get(meter_id):
            total = total + float(latest.value) - np.interp(latest.time, self._run.hours, total)
        return meter_id, total

    def _catch_up(self) -> None:
        with self._hub.transaction():
            for meter_id, course in self._courses.items():
                meter = self._site.meter(meter_id)
                times, values = self._run.heard(course, 3 if meter.kind == "counter" else 1)
                end = now() - (DEAD_DAYS * DAY if meter_id == self._dead else 1)
                due = (times > self._latest[meter_id].time) & (times < end)
                if meter_id != self._dead or self._latest[meter_id].time < end - 30 * DAY:
                    amounts = np.rint(values[due] * MILLION).astype(np.int64)
                    author = Author("demo", "simulation")
                    self._hub.store.readings.add(meter.number, times[due], amounts, author)

    def logins(self) -> list[tuple[str, str, str]]:
        """Role, name and password. Each start makes new passwords, so that none is known."""
        store, actor = self._hub.store, Actor("demo")
        customer = self._hub.customer_id or next(iter(store.sites.customers()))
        tenant = self._flats[house.LEAKING - 1].tenancies[-1].id
        logins = []
        for user in (
            User("demo-operator", "operator"),
            User("demo-manager", "manager", customer, can_edit=True),
            User("demo-occupant", "occupant", customer, occupant=tenant),
        ):
            password = "-".join(secrets.token_hex(2) for _ in range(3))
            known = store.accounts.named(user.name) or add_user(store, user, None, actor)
            set_password(store, known, password, actor)
            logins.append((str(user.role), user.name, password))
        return logins

    async def send_forever(self) -> None:
        http = self._hub.config.settings.http
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(http.listen.host, http.listen.host)
        own = f"{'https' if http.certificate else 'http'}://{Address(host, http.listen.port)}"
        headers = {"Authorization": f"Bearer {self._secret}"}
        async with aiohttp.ClientSession(own, headers=headers) as session:
            for turn in count():
                for path, body in self._transmissions(turn):
                    # It is this very process that answers, under whatever name its certificate has.
                    async with session.post(f"/ingest/{path}", data=body, ssl=False) as reply:
                        if not reply.ok:
                            log.warning("/ingest/%s answered %d", path, reply.status)
                await asyncio.sleep(SECONDS_BETWEEN_SENDINGS)

    def _transmissions(self, turn: int) -> Iterator[tuple[str, bytes]]:
        for meter_id, course in self._courses.items():
            every = SIGFOX_EVERY if meter_id == house.OUTDOOR_BACKUP else 1
            if meter_id != self._dead and turn % every == 0:
                value = float(np.interp(now(), self._run.hours, course))
                yield transmission(self._site.meter(meter_id), value, now(), turn // every)
