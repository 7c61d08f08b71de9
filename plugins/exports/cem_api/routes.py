"""One endpoint at two paths, where the parameter `id` selects the function."""

from dataclasses import replace
from functools import partial

from hub import EVERY_ROLE, Api, Call, HttpError, Reply, Route

from . import functions
from .settings import CemApiSettings

PATHS = ("/api", "/cemapi/api")
# Clients make these calls once for each meter, so a large house needs them cheap.
EACH_METER = 0.25


def cem_api(settings: CemApiSettings) -> Api:
    route = partial(Route, path="", roles=EVERY_ROLE, read_only=True)
    log_in = partial(functions.log_in, settings.token_minutes * 60)
    by_id = [
        (3, route("GET", handle=functions.history, cost=2, heavy=True)),
        (4, route("POST", handle=log_in, roles=(), public=True, cost=5, largest_body=16_384)),
        (8, route("GET", handle=functions.last_reading, cost=EACH_METER)),
        (8, route("POST", handle=functions.last_readings, cost=5, heavy=True)),
        (9, route("GET", handle=functions.user)),
        (11, route("GET", handle=functions.code_list)),
        (23, route("GET", handle=functions.places, cost=5, heavy=True)),
        (45, route("GET", handle=functions.counters_of_place)),
        (106, route("GET", handle=functions.place_tree, cost=5, heavy=True)),
        (107, route("GET", handle=functions.counters, cost=EACH_METER)),
        (108, route("GET", handle=functions.meters)),
        (222, route("GET", handle=functions.counter_types)),
    ]
    routes = [replace(r, path=path, when={"id": str(n)}) for path in PATHS for n, r in by_id]
    known = list(dict.fromkeys(str(number) for number, _ in by_id))
    return Api(routes, partial(_refuse, known), origins=settings.origins)


def _refuse(known: list[str], refusal: HttpError, call: Call) -> Reply:
    message = str(refusal)
    if refusal.status == 404 and call.query.get("id") not in known:
        message = f"the parameter `id` should name a function: {', '.join(known)}"
    return Reply.json({"message": message}, refusal.status)
