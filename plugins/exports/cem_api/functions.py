"""CEM-API's functions."""

import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import islice

import orjson

from hub import BuildingView, Call, HttpError, Reply

from .counter_types import KINDS, TYPES, Json
from .counters import Counter, counters_in, find_counter
from .places import Tree

MAX_IN_BATCH = 5000
MAX_READINGS = 200_000
ROWS_IN_PIECE = 500
KINDS_LIST = 50
_LAST_INSTANT = 7_258_118_400


def log_in(seconds: int, call: Call) -> Reply:
    if "user" not in call.form or "pass" not in call.form:
        raise HttpError(400, "send a form with the fields `user` and `pass`")
    account, token, expires = call.log_in(call.form["user"], call.form["pass"], seconds)
    # Clients expect a refresh token and a cookie. Neither opens anything.
    reply = Reply.json(
        {
            "user": account.name,
            "access_token": token,
            "refresh_token": secrets.token_hex(16),
            "valid_to": expires * 1000,
        }
    )
    reply.cookies["CEMAPI"] = secrets.token_hex(16)
    return reply


def user(call: Call) -> Reply:
    access = call.access
    if access.user.customer:
        access = access.of_customer(access.user.customer)
    name = access.user.name
    if occupant := access.user.occupant:
        rows = [row for view in access.building_views() for row in view.occupants[occupant]]
        name = max(rows, key=lambda row: row.first_day).name if rows else name
    number, company = access.company() if access.user.customer else (0, "CEM Hub")
    return Reply.json(
        {
            "show_name": name,
            "osoba": name,
            "oso_id": access.user.number,
            "firma": company,
            "fir_id": number,
            "zak_id": number,
            "log_od": None,
            "log_do": None,
        }
    )


def places(call: Call) -> Reply:
    trees = map(Tree, _building_views(call))
    return Reply.json([tree.row_of_23(node) for tree in trees for node in tree.below(tree.roots)])


def place_tree(call: Call) -> Reply:
    depth, top = _optional(call, "depth"), _optional(call, "mis_id")
    trees = map(Tree, _building_views(call)) if top is None else [_tree_with(call, top)]
    return _wrapped(
        tree.row_of_106(node)
        for tree in trees
        for node in tree.below(tree.roots if top is None else [top], depth)
    )


def meters(call: Call) -> Reply:
    top = _optional(call, "mis_id")
    found = _all_counters(call) if top is None else _tree_with(call, top).counters_below(top)
    return _wrapped(counter.meter_row() for counter in found)


def counters(call: Call) -> Reply:
    meter = _optional(call, "me_id")
    found = _all_counters(call) if meter is None else [_counter(call, meter, "meter")]
    return _wrapped(counter.row_of_107() for counter in found)


def counters_of_place(call: Call) -> Reply:
    top = _required(call, "mis_id")
    found = _tree_with(call, top).counters_below(top)
    return Reply.json([counter.row_of_45() for counter in found if counter.removed is None])


def last_reading(call: Call) -> Reply:
    return _last_readings([_counter(call, _required(call, "var_id"))])


def last_readings(call: Call) -> Reply:
    asked = call.json()
    if not isinstance(asked, list) or not all(
        isinstance(item, dict) and type(item.get("var_id")) is int for item in asked
    ):
        raise HttpError(400, 'the body should look like [{"var_id": 1}, {"var_id": 2}]')
    if len(asked) > MAX_IN_BATCH:
        raise HttpError(400, f"ask for at most {MAX_IN_BATCH:,} counters at once")
    numbers = dict.fromkeys(item["var_id"] for item in asked)
    return _last_readings(filter(None, (find_counter(call.access, number) for number in numbers)))


def history(call: Call) -> Reply:
    counter = _counter(call, _required(call, "var_id"))
    first, last = _instant(call, "from", counter.view), _instant(call, "to", counter.view)
    if last < first:
        raise HttpError(400, "`to` is before `from`")
    first, last = (min(max(instant, 0), _LAST_INSTANT) for instant in (first, last))
    return Reply.json(counter.history(first, last, MAX_READINGS))


def counter_types(_call: Call) -> Reply:
    return _wrapped(found.row() for found in TYPES)


def code_list(call: Call) -> Reply:
    if _required(call, "cis") != KINDS_LIST:
        raise HttpError(404, f"there is no such code list; the only one is cis={KINDS_LIST}")
    return Reply.json(KINDS)


def _wrapped(rows: Iterable[Json]) -> Reply:
    # In pieces, since an estate's rows take several times the memory of their JSON.
    rest, pieces = iter(rows), []
    while some := list(islice(rest, ROWS_IN_PIECE)):
        pieces.append(orjson.dumps(some)[1:-1])
    return Reply.json({"data": orjson.Fragment(b"[%b]" % b",".join(pieces)), "action": "get"})


def _last_readings(found: Iterable[Counter]) -> Reply:
    return Reply.json([row | {"var_id": c.number} for c in found if (row := c.latest())])


def _building_views(call: Call) -> Iterator[BuildingView]:
    """The buildings that the caller sees.

    An operator gets every customer's, because these clients cannot name one.
    """
    for customer in call.access.customers():
        yield from call.access.of_customer(customer).building_views()


def _all_counters(call: Call) -> Iterable[Counter]:
    return (counter for view in _building_views(call) for counter in counters_in(view))


def _tree_with(call: Call, number: int) -> Tree:
    with suppress(HttpError):
        return Tree(call.access.numbered("place", number)[0])
    for tree in map(Tree, _building_views(call)):
        if number in tree.nodes:
            return tree
    raise HttpError(404, "there is no such place")


def _counter(call: Call, number: int, called: str = "counter") -> Counter:
    if counter := find_counter(call.access, number):
        return counter
    raise HttpError(404, f"there is no such {called}")


def _optional(call: Call, name: str) -> int | None:
    return _required(call, name) if name in call.query else None


def _required(call: Call, name: str) -> int:
    if not re.fullmatch("[0-9]{1,18}", text := call.query.get(name, "")):
        raise HttpError(400, f"`{name}` should be a whole number")
    return int(text)


def _instant(call: Call, name: str, view: BuildingView) -> int:
    """Parse a time parameter.

    `to` takes in all of a day that has no time, and both passes of the repeated hour.
    """
    text, is_end = call.query.get(name, ""), name == "to"
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
        text += "T23:59:59" if is_end else "T00:00:00"
    # An offset's plus arrives as a space unless it was escaped.
    text = re.sub(r"(?<=:\d\d) (?=\d\d:?\d\d$)", "+", text)
    try:
        if not re.match(r"\d{4}-\d\d-\d\d[T ]", text):
            raise ValueError(text)
        moment = datetime.fromisoformat(text)
        moment = moment.replace(tzinfo=moment.tzinfo or view.zone, fold=int(is_end))
        return int(moment.timestamp())
    except (ValueError, OverflowError):
        raise HttpError(400, f"`{name}` should be a time such as 2026-04-21T00:00:00") from None
