"""Pages of a plugin from outside the repository, made with the public API alone."""

import pytest

from hub import HubError
from tests.docs.pages import PAGES
from tests.trial_plugins import with_house, write_plugin
from tests.visitors import Client

HEAD = """
from datetime import date
from pathlib import Path
from typing import Annotated

from hub import EVERY_ROLE, STAFF, FormField, HubError, Reply, Settings, Text, hookimpl
from hub.pages import *

def hello(page):
    return show_page(page, "Hello")
"""
SOUND = """
from pydantic import Field

SAVED = {}

class Pump(Settings):
    name: Annotated[str, FormField(Text("Pump"))]
    flat: Annotated[str | None, FormField(choices="flats")] = None
    since: date | None = None
    power: Annotated[int | None, Field(ge=1)] = None

def pumps(page):
    form = ModelForm(page, Pump, SAVED)
    if form.value:
        with form.refusals():
            if form.value.name == "taken":
                raise HubError(Text("another has that name"), field="name")
            SAVED.update(form.data)
            return page.redirect(url("/acme", saved=1), Text("Saved."))
    table = Table("pumps", "Pumps", [Column("Name")], [[Cell(str(v))] for v in SAVED.values()])
    lines = LineChart("flow", "Flow", "l", Text("Day"), ["Mo", "Tu"], {"<b>": [1, None]})
    return show_page(page, "Pumps", Text("Saved."), table, lines, form)

def own(page):
    return page.render("acme/own.html", table=Table("t", "T", [Column("C")], [["cell"]]))

@hookimpl
def register_pages():
    return [
        PageRoute("/acme", pumps, EVERY_ROLE, form=True, menu=Menu(Text("Pumps"), -99)),
        PageRoute("/acme/own", own, STAFF, menu=Menu(Text("Extra")), under="/manage/billing"),
        PageRoute("/acme/closed", hello),
        PageRoute("/acme/crash", lambda page: 1 / 0, STAFF),
    ]

@hookimpl
def register_templates():
    return Path(__file__).parent
"""
TEMPLATE = """{% extends "base.html" %}{% from "parts.html" import draw with context %}
{% block title %}{{ _("Saved.") }}{% endblock %}
{% block content %}{{ draw(table) }}{% endblock %}"""
FAULTY = """
@hookimpl
def register_pages():
    taken = ["/login", "/manage", "/manage/prices", "/static/portal.css", "/setup/x", "/healthz",
             "/ingest/x", "/api/v1/mine", "/", "/{all:.*}", "/{", "no-slash"]
    return [
        *(PageRoute(path, hello, EVERY_ROLE, menu=Menu("Stolen")) for path in taken),
        PageRoute("/manage/places", hello, STAFF, method="POST"),
        PageRoute("/bad/label", hello, STAFF, menu=Menu(Text("{absent}"))),
        PageRoute("/bad/order", hello, STAFF, menu=Menu("Stolen", "first")),
        PageRoute("/bad/roles", hello, "manager"),
        PageRoute("/bad/template", lambda page: page.render("bad/broken.html"), STAFF),
        PageRoute("/bad/nothing", lambda page: None, STAFF),
        PageRoute("/bad/exit", lambda page: exit(), STAFF),
        PageRoute("/bad/fine", hello, STAFF),
    ]

@hookimpl
def register_templates():
    return Path(__file__).parent
"""
NO_PAGES = """
class Rule:
    name, options, allocate = "survivor", Settings, None

@hookimpl
def register_rules():
    return [Rule()]

@hookimpl
def register_pages():
    import no_such_module

@hookimpl
def register_templates():
    return "absent"
"""


@pytest.fixture
def acme(install_plugin, trial_hub):
    (write_plugin(install_plugin, HEAD + SOUND) / "own.html").write_text(TEMPLATE)
    return with_house(trial_hub)


def test_its_entries_follow_the_hubs_own_and_take_nobodys_home(acme):
    home = acme.visit("/")
    assert home.address == "/manage" and "Billing Pumps" in home.text and "Extra" not in home.text
    assert acme.visit("/", user="O1").address == "/flat"
    assert acme.visit("/", user="operator").address.startswith("/hub")
    assert "Extra Price lists" in acme.visit("/manage/billing").text


def test_the_manuals_page_works(install_plugin, trial_hub):
    [code] = [
        b.text for b in PAGES["docs/guides/plugins.md"].blocks if "def register_pages" in b.text
    ]
    write_plugin(install_plugin, code)
    assert "Building Meters B 2" in with_house(trial_hub).visit("/acme/meters").text


def test_a_page_is_closed_until_it_names_roles(acme):
    assert [acme.visit("/acme/closed", user=u).status for u in ("operator", "O1")] == [403, 403]
    assert acme.visit("/acme/own", user="O1").status == 403


def test_a_form_a_table_and_a_chart_need_no_template(acme):
    refused = acme.submit("/acme", {"since": "soon"}, language="cs")
    assert (refused.status, list(refused.mistakes)) == (422, ["name", "since"])
    assert acme.submit("/acme", {"name": "taken"}).mistakes == {"name": "Another has that name."}
    saved = acme.submit("/acme", {"name": "<i>", "flat": "F.2", "since": "1/2/2024"})
    assert saved.address == "/acme?saved=1" and "Name <i> F.2 2024-02-01" in saved.text
    assert "<svg" in saved.html and "<i>" not in saved.html and "<b>" not in saved.html
    assert acme.visit("/acme?format=csv&table=flow").html.split() == ["Day,<b>", "(l)", "Mo,1"]


def test_a_value_out_of_range_is_told_beside_one_that_does_not_parse(acme):
    answer = acme.submit("/acme", {"name": "a", "since": "soon", "power": "0"})
    assert answer.mistakes.keys() == {"since", "power"}


def test_a_reader_has_no_form_and_an_occupant_only_their_own_flat(acme):
    assert 'name="name"' not in acme.visit("/acme", user="reader").html
    assert acme.submit("/acme", {"name": "a", "flat": "F1"}, user="O1").status == 200
    with pytest.raises(HubError, match=r"offers \['', 'F1'\], not 'F\.2'"):
        acme.submit("/acme", {"flat": "F.2"}, user="O1")


def test_a_template_of_its_own_draws_the_kits_parts(acme):
    assert "Uloženo. T C cell" in acme.visit("/acme/own", language="cs").text


def test_the_testing_kit_raises_what_the_hub_would_only_log(acme, install_plugin):
    with pytest.raises(ZeroDivisionError):
        acme.visit("/acme/crash")
    write_plugin(install_plugin, HEAD + FAULTY, "bad")
    with pytest.raises(HubError, match="/login of the plugin 'bad' is left out"):
        acme.visit("/acme")


def test_a_faulty_plugin_costs_only_its_own_pages(install_plugin, cemhub, server):
    write_plugin(install_plugin, HEAD + SOUND)
    write_plugin(install_plugin, HEAD + NO_PAGES, "pageless")
    site = write_plugin(install_plugin, HEAD + FAULTY, "bad")
    (site / "broken.html").write_text("{% if %}")
    cemhub.load(places="id,kind\nB,building\n")
    cemhub.user("anna", "manager", "--edit")
    cemhub.user("rita", "manager", "--read-only")
    server.environment["PYTHONPATH"] = str(site)
    anna = Client(server.start("", "rate = 1000"), "anna")

    for address in ("/login", "/manage", "/manage/prices", "/static/portal.css", "/healthz", "/"):
        page = anna.get(address)
        assert page.status == 200 and "Hello" not in page.text and "Stolen" not in page.text
    assert anna.post("/manage/places").status == 405
    statuses = {"/api/v1/mine": 404, "/bad/label": 404, "/bad/order": 404, "/bad/roles": 404}
    statuses |= {"/bad/template": 500, "/bad/nothing": 500, "/bad/exit": 500}
    statuses |= {"/bad/fine": 200, "/acme": 200}
    assert {address: anna.get(address).status for address in statuses} == statuses
    assert server.log().count("of the plugin 'bad' is left out") == 16
    assert Client(server, "rita").post("/acme", name="x").status == 403

    assert "the pages of the plugin 'pageless' do not work" in server.log()
    anna.post("/manage/plan/new?building=B", start="blank", to="1/1/2024", **{"from": "1/1/2024"})
    assert "survivor" in anna.get("/manage/plan/service?building=B").text
