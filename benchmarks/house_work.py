"""What a manager does in the first house of an estate, through the portal and the REST API."""

import asyncio
import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any

from aiohttp import CookieJar, FormData, web
from aiohttp.test_utils import TestClient, TestServer

from benchmarks.estate import CUSTOMER
from benchmarks.measure import cpu_seconds_so_far
from hub import Hub
from hub.auth.tokens import issue_token
from hub.model.accounts import User
from hub.server.routing import served_apis
from hub.services import AccessWithServices
from hub.testing.html_forms import ParsedPage
from hub.web.middleware import SESSION_COOKIE, Middleware
from tests.command_line import CommandLine

PAGES = (
    "/manage/places?building=H000",
    "/manage/place?id=H000-F01",
    "/manage/occupant?id=H000-O01",
    "/manage/meter?id=H000-F01-C",
    "/manage/readings?building=H000",
    "/manage/heating?building=H000",
    "/manage/billing?building=H000",
    "/manage/invoices?building=H000",
    "/api/v1/meters?building=H000",
)
ELVACO = "#serial-number;device-identification;created;value-data-count;volume,m3,inst-value,0,0,0"
BACKENDS = "SELECT pid FROM pg_stat_activity WHERE datname = current_database()"


def cpu_of(work: Callable[[], object], cemhub: CommandLine | None, *pids: int) -> float:
    """Of some processes, or else of this one, and of the hub's database server."""
    backends = [pid for (pid,) in cemhub.sql(BACKENDS)] if cemhub and cemhub.database else []

    def so_far() -> dict[int, float]:
        used = {} if pids else {0: time.process_time()}
        for pid in (*pids, *backends):
            with suppress(OSError):
                used[pid] = cpu_seconds_so_far(pid)
        return used

    before = so_far()
    work()
    return sum(used - before[pid] for pid, used in so_far().items())


class Manager:
    """Each call of a piece of work makes another change, and raises unless it was stored."""

    def __init__(self, runner: asyncio.Runner, client: TestClient, token: str) -> None:
        self._runner, self._client, self._token = runner, client, token
        self._turns, self._swaps = count(1), count(2)
        self._midnight = datetime.now(UTC).replace(hour=0, minute=0, second=0, microsecond=0)

    def work(self) -> dict[str, Callable[[], object]]:
        return {
            **{f"GET {page}": lambda page=page: self.send("GET", page) for page in PAGES},
            "Renaming an occupant by form": self.rename,
            "Another house's page after that": self.page_of_another_house,
            "Posting a reading by REST": self.post_reading,
            "Entering a reading by form": self.enter_reading,
            "Swapping a meter": self.swap,
            "Importing 40 readings": self.import_readings,
            "Importing a gateway's report": self.import_report,
            "Importing a flat, a meter, an occupant and advances": self.import_rows,
        }

    def send(self, method: str, address: str, **options: Any) -> str:
        async def call() -> str:
            headers = {"Authorization": f"Bearer {self._token}"} if "/api/" in address else {}
            reply = await self._client.request(method, address, headers=headers, **options)
            text = await reply.text()
            if reply.status >= 300:
                raise AssertionError(f"{address}: {reply.status} {ParsedPage(text).text}")
            return text

        return self._runner.run(call())

    def _submit(self, address: str, **fields: str) -> str:
        _, action, sent = ParsedPage(self.send("GET", address)).filled_in(fields)
        answer = self.send("POST", action or address, data=sent)
        if seal := re.search(r'name="confirm" value="(\w+)"', answer):
            _, action, sent = ParsedPage(answer).filled_in({})
            sent = list((dict(sent) | {"confirm": seal[1]}).items())
            answer = self.send("POST", action or address, data=sent)
        return answer

    def _upload(self, **tables: str) -> str:
        form = FormData()
        for name, text in tables.items():
            form.add_field("file", text.encode(), filename=f"{name}.csv")
        return self.send("POST", "/api/v1/imports", data=form)

    def _next_time(self) -> datetime:
        """After the estate's last readings, which are of yesterday before 20:00."""
        return self._midnight - timedelta(hours=4, minutes=-next(self._turns))

    def rename(self) -> None:
        name = f"Novák {next(self._turns)}"
        _expect(name, self._submit("/manage/occupant/edit?id=H000-O01&row=2015-01-01", name=name))

    def page_of_another_house(self) -> None:
        self.send("GET", "/manage/place?id=H001-F01")

    def post_reading(self) -> None:
        reading = {"meter": "H000-F01-C", "time": self._next_time().isoformat(), "value": 274}
        _expect('"new":1', self.send("POST", "/api/v1/readings", json={"readings": [reading]}))

    def enter_reading(self) -> None:
        at = self._next_time()
        fields = {"at": f"{at:%Y-%m-%d %H:%M}", "value": "128", "reason": f"Read at {at:%H%M}"}
        answer = self._submit("/manage/meter/correct?id=H000-F01-W&action=reading", **fields)
        _expect(fields["reason"], answer)

    def swap(self) -> None:
        old = f"H000-F{next(self._swaps):02}-H1"
        body = {"time": self._next_time().isoformat(), "final": 3700, "reason": "Worn"}
        body["new"] = {"id": f"{old}b", "initial": 0}
        _expect(f"{old}b", self.send("POST", f"/api/v1/meters/{old}/swaps", json=body))

    def import_readings(self) -> None:
        at = self._next_time().isoformat()
        rows = "".join(f"H000-F{flat:02}-H2,{at},5480\n" for flat in range(1, 41))
        _expect('"new":40', self._upload(readings=f"meter,time,value\n{rows}"))

    def import_report(self) -> None:
        """It names its meter by the device's number."""
        row = f"0016;00000006;{self._next_time():%Y-%m-%d %H:%M:%S};00;274"
        _expect('"new":1', self._upload(report=f"{ELVACO}\n{row}\n"))

    def import_rows(self) -> None:
        new = f"N{next(self._turns)}"
        answer = self._upload(
            places=f"id,kind,parent,area\n{new},unit,H000,50\n",
            meters=f"id,place,medium,device\n{new},{new},cold_water,wmbus:9{new[1:]:0>7}\n",
            occupants=f"id,unit,name,from\n{new},{new},Nová,2025-01-01\n",
            advances=f"occupant,service,date,amount\n{new},lift,2025-01-15,50\n",
        )
        _expect('"advances":{"new":1', answer)


def _expect(text: str, answer: str) -> None:
    if text not in answer:
        raise AssertionError(f"'{text}' is not in: {ParsedPage(answer).text or answer}")


@contextmanager
def managing(cemhub: CommandLine) -> Iterator[Manager]:
    """The hub's web server in this process, without the jobs that would disturb a measurement."""
    with Hub(cemhub.data) as hub, asyncio.Runner() as runner:
        user = User("manager", "manager", CUSTOMER, can_edit=True, rate=0)
        hub.store.accounts.save(user)
        user = hub.store.accounts.named(user.name)
        session, token = (
            issue_token(hub.store, user, kind, 3600, "write")[0] for kind in ("session", "api")
        )
        middleware = Middleware(hub, served_apis(hub), dict, AccessWithServices)

        async def connect() -> TestClient:
            application = web.Application()
            middleware.add_routes(application.router)
            server = TestServer(application, host="127.0.0.1")
            client = TestClient(server, cookie_jar=CookieJar(unsafe=True))
            await client.start_server()
            client.session.cookie_jar.update_cookies({SESSION_COOKIE: session})
            return client

        client = runner.run(connect())
        try:
            yield Manager(runner, client, token)
        finally:
            runner.run(client.close())
            middleware.connections.close()
