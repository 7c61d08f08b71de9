"""Calls to any route, made up from the names of its parameters. It knows no route by itself."""

import http.client
import io
import json
import re
import zipfile
from dataclasses import dataclass, replace
from functools import lru_cache
from hashlib import sha256
from html import unescape
from urllib.parse import quote, unquote, urlencode

from pypdf import PdfReader

from hub.web.middleware import FORM_COOKIE, SESSION_COOKIE
from hub.web.ui.form_state import ID_FIELD, SHOWN_FIELD, ShownForm
from tests.neighbours import plan

PARAMETER = re.compile(r"\{(\w+)(?::[^}]*)?\}")


@dataclass(frozen=True)
class Target:
    """What a call is about. The numbers are those of the place, the meter, the run and a draft."""

    customer: str
    building: str
    place: str
    meter: str
    occupant: str
    numbers: tuple = (0, 0, 0, 0)
    # What its rows and plans refer to.
    device: str = "wmbus:11111111"
    sensor: str = "WARMTH"
    tariff: str = "ours"

    def misspelt(self):
        """Ids that do not exist, but are near enough to be suggested."""
        ids = (self.building, self.place, self.meter, self.occupant)
        customer = self.customer.replace("zzrival", "zzrivalX")
        return Target(customer, *(f"{name}X" for name in ids), (9001, 9001, 9001, 9001))

    def words(self):
        own = (self.customer, self.building, self.place, self.meter, self.occupant)
        return (*own, self.device, self.sensor, self.tariff)

    def values(self):
        """A value for each name that a parameter or a field may have."""
        place, meter, run, draft = self.numbers
        priced = f'rule = "tariff"\nkey = "cold_water"\ntariff = "{self.tariff}"'
        row = {"id": f"NEW-{place}", "place": self.place, "medium": "gas", "device": self.device}
        reading = {"meter": self.meter, "time": "2025-01-20T12:00:00", "value": 777511}
        names = {
            "building": self.building,
            "place unit parent flat": self.place,
            "meter q": self.meter,
            "occupant payer": self.occupant,
            "outdoor heating_meter": self.sensor,
            "device": self.device,
            "mis_id": place,
            "var_id me_id": meter,
            "run invoice change number": run,
            "draft": draft,
            "from day date first": "2025-01-01",
            "to last": "2025-01-31",
            "time at": "2025-01-20T12:00:00",
            "value final offset amount initial": 777511,
            "amounts exceptions": {self.occupant: 1},
            "layout": "mine",
            "medium": "cold_water",
            "by": "day",
            "kind": "unit",
            "state": "reported",
            "method": "average",
            "file": "balance.csv",
            "token": "cem_unknown",
            "reason name service supplier": "water",
            "plan": plan(self.building, priced),
            "new": {"id": f"NEXT-{meter}", "initial": 0, "device": self.device},
            "readings": [reading],
            "meters": [row],
            "places": [{"id": self.place, "kind": "unit", "parent": self.building, "area": 1}],
            "advances": [
                {"occupant": self.occupant, "service": "a", "date": "2025-01-20", "amount": 1}
            ],
        }
        return {name: value for group, value in names.items() for name in group.split()}

    def upload(self):
        return f"meter,time,value\n{self.meter},2025-01-21,777512\n"


@dataclass(frozen=True)
class Request:
    method: str
    url: str
    body: str = ""
    content_type: str = "application/json"


class Caller:
    def __init__(self, port, token, session):
        self.token, self.session = token, session
        self._connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)

    @property
    def csrf(self):
        return sha256(f"form {self.session}".encode()).hexdigest()

    def send(self, request):
        """The status, and all that the reply says as text, in its forms' hidden fields too."""
        status, text = self.fetch(request)
        text = re.sub(rf'(?<=name="{ID_FIELD}" value=")[^"]*', "", text)
        shown = rf'(?<=name="{SHOWN_FIELD}" value=")[^"]*'
        return status, re.sub(shown, lambda found: repr(ShownForm.decode(found[0])), text)

    def fetch(self, request):
        headers = {
            "Authorization": f"Bearer {self.token}",
            "Cookie": f"{SESSION_COOKIE}={self.session}; {FORM_COOKIE}=form",
            "Content-Type": request.content_type,
        }
        body = request.body.replace("CSRF", self.csrf).encode()
        self._connection.request(request.method, request.url, body, headers)
        reply = self._connection.getresponse()
        told = [unquote(reply.getheader(name, "")) for name in ("Location", "Content-Disposition")]
        return reply.status, " ".join([*told, _text(reply.read())]).replace(self.csrf, "")

    def close(self):
        self._connection.close()


@lru_cache(64)
def _text(content):
    if content.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(content)).pages)
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return " ".join(f"{name} {_text(archive.read(name))}" for name in archive.namelist())
    return unescape(content.decode(errors="replace"))


def requests_for(api, route, target, document, caller):
    """With few and with all of the parameters, and with and without naming the customer."""
    values = target.values()
    operation = document["paths"].get(PARAMETER.sub(r"{\1}", route.path), {})
    operation = operation.get(route.method.lower())
    for path in _paths(route, target):
        for query in _queries(operation, values, target):
            url = f"{path}?{urlencode(query | route.when)}"
            if route.method == "GET":
                yield Request("GET", url)
            elif operation:
                yield from _documented(Request(route.method, url), operation, target, document)
            else:
                fields = _form_fields(caller, url) if api.browser else {}
                yield from _undocumented(Request(route.method, url), fields, target, api.browser)


def _paths(route, target):
    """A parameter with a name that says nothing is tried with each kind of id."""
    values = target.values()
    anything = [*target.words()[1:5], *target.numbers[2:]]
    paths = (
        PARAMETER.sub(lambda m, v=value: quote(str(values.get(m[1], v)), safe=""), route.path)
        for value in anything
    )
    found = dict.fromkeys(paths)
    if "run" in PARAMETER.findall(route.path) and target.numbers[2] != target.numbers[3]:
        drafted = replace(target, numbers=(*target.numbers[:2], *target.numbers[3:] * 2))
        found |= dict.fromkeys(_paths(route, drafted))
    return list(found)


def _queries(operation, values, target):
    plain = _plain(values)
    if operation:
        asked = [p for p in operation["parameters"] if p["in"] == "query" and p["name"] in plain]
        most = {p["name"]: plain[p["name"]] for p in asked}
        least = {p["name"]: plain[p["name"]] for p in asked if p["required"]}
    else:
        most = {name: value for name, value in plain.items() if name != "plan"}
        least = {name: plain[name] for name in ("from", "to")}
    # An operator's way to a customer, which must take nobody else there.
    return [least, most | {"customer": target.customer}, *[most] * (target.customer != "acme")]


def _plain(values):
    return {name: value for name, value in values.items() if isinstance(value, str | int)}


def _documented(request, operation, target, document):
    content, values = operation.get("requestBody", {}).get("content", {}), target.values()
    if "application/json" not in content:
        yield _multipart(request, {}, target) if content else request
        return
    name = content["application/json"]["schema"]["$ref"].rpartition("/")[2]
    schema = document["components"]["schemas"][name]
    texts = {key for key, one in schema["properties"].items() if one.get("type") == "string"}
    bodies = [schema["required"]] if "required" in schema else [[k] for k in schema["properties"]]
    for keys in bodies:
        body = {k: str(values[k]) if k in texts else values[k] for k in keys if k in values}
        yield replace(request, body=json.dumps(body))


def _form_fields(caller, url):
    """What the page's own form would send."""
    page = caller.fetch(Request("GET", url))[1]
    tags = re.findall(r"<(?:input|select|textarea|button)\b[^>]*>", page)
    named = (dict(re.findall(r'(\w+)="([^"]*)"', tag)) for tag in tags)
    return {tag["name"]: tag.get("value", "") for tag in named if "name" in tag}


def _undocumented(request, fields, target, browser):
    fields = fields | _plain(target.values()) | {"csrf": "CSRF"}
    yield _multipart(request, fields, target)
    if not browser:
        yield replace(request, body=json.dumps([_plain(target.values())]))


def _multipart(request, fields, target):
    parts = [(f'name="{name}"', value) for name, value in fields.items()]
    for name in ("file", "files") if fields else ("file",):
        parts.append((f'name="{name}"; filename="readings.csv"', target.upload()))
    body = "".join(
        f"--part\r\nContent-Disposition: form-data; {n}\r\n\r\n{v}\r\n" for n, v in parts
    )
    kind = "multipart/form-data; boundary=part"
    return replace(request, body=f"{body}--part--\r\n", content_type=kind)
