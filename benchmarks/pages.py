"""A flat's page and its latest values, beside a hub with a hundredth of the data."""

import json
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measure import Result, cost
from hub import Hub
from hub.model.changes import Author
from hub.model.periods import DAY, HOUR
from tests.command_line import CommandLine
from tests.servers import HubServer
from tests.visitors import Client

FLATS = 20
MEDIA = ("cold_water", "hot_water", "heat", "temperature")
FIVE_YEARS = 1826 * DAY
CALLS = 40


@contextmanager
def serving(buildings: int, seconds: int, until: int) -> Iterator[HubServer]:
    """Hourly readings for so many seconds. The newest are the same in every hub."""
    flats = [(f"B{b}", f"B{b}F{f}") for b in range(buildings) for f in range(FLATS)]
    ago = np.arange(seconds // HOUR)[::-1]
    totals, warmth = (50_000 - ago) * 5000, 21_000_000 + ago % 24 * 100_000
    with TemporaryDirectory() as folder:
        cemhub = CommandLine(Path(folder))
        cemhub.load(
            places="id,kind,parent\n"
            + "".join(f"B{b},building,\n" for b in range(buildings))
            + "".join(f"{flat},unit,{building}\n" for building, flat in flats),
            meters="id,place,medium\n"
            + "".join(f"{flat}-{m},{flat},{m}\n" for _, flat in flats for m in MEDIA),
            occupants="id,unit,name,from\n"
            + "".join(f"O{flat},{flat},Novák,{date(2000, 1, 1)}\n" for _, flat in flats),
        )
        with Hub(cemhub.data) as hub, hub.transaction():
            for (meter,) in hub.site().meters.values():
                values = warmth if meter.kind == "gauge" else totals
                hub.store.readings.add(meter.number, until - ago * HOUR, values, Author("", ""))
        server = HubServer(cemhub)
        try:
            yield server.start("", http="rate = 10000")
        finally:
            server.kill()


def calls(server: HubServer) -> dict[str, Callable[[], object]]:
    """As the flat's occupant makes them."""
    token = server.cemhub.user("occupant", "occupant", "--occupant", "OB0F0")
    browser = Client(server, "occupant")

    def page() -> object:
        answer = browser.get("/flat")
        if answer.status != 200 or "250" not in answer.text:
            raise AssertionError(f"the page lacks the readings: {answer.text}")
        return answer.text.partition("Read at")[2]

    def latest() -> object:
        answers = (server.request(f"/api/v1/meters/B0F0-{m}", secret=token)[1] for m in MEDIA)
        return [json.loads(answer)["latest"] for answer in answers]

    return {"A flat's page": page, "A flat's latest values by API": latest}


def add_a_reading(server: HubServer, instant: int) -> None:
    with Hub(server.cemhub.data) as hub, hub.measuring(place="B0") as source:
        meters = source.site.meters_at("B0F0")
    with Hub(server.cemhub.data) as hub, hub.transaction():
        values = {"gauge": 21_000_000, "counter": 250_000_000}
        hub.store.readings.add_missing({(m.number, instant): values[m.kind] for m in meters})


def compare(what: str, large: tuple[int, int], small: tuple[int, int]) -> Iterator[Result]:
    """Medians by the wall clock. The sides take turns, and new readings come before each call."""
    until = int(time.time()) - HOUR
    with serving(*large, until) as big, serving(*small, until) as little:
        sides = [(big, calls(big)), (little, calls(little))]
        for work in sides[0][1]:
            taken: list[list[float]] = [[], []]
            for _ in range(CALLS):
                until, answers = until + 1, []
                for (server, own), times in zip(sides, taken, strict=True):
                    add_a_reading(server, until)
                    start = time.perf_counter()
                    answers.append(own[work]())
                    times.append(time.perf_counter() - start)
                if answers[0] != answers[1]:
                    raise AssertionError(f"the hubs answer differently: {answers}")
            ours, theirs = (1000 * median(times) for times in taken)
            yield cost(f"{work}, with {what}", "ms", ours, "a hundredth", theirs, 2)


def run() -> Iterator[Result]:
    yield from compare("100 buildings for a year", (100, 365 * DAY), (1, 365 * DAY))
    yield from compare("five years of history", (1, FIVE_YEARS), (1, FIVE_YEARS // 100))
